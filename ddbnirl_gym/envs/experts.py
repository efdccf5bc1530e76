"""The action values by which a simulated demonstrator chooses."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.envs.minigrid_expert import Prospector
from ddbnirl_gym.envs.navigation import Navigation
from ddbnirl_gym.envs.policies import Actor
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.planning.rewards import discounted_sum, greedy, optimal_q, policy_matrix
from ddbnirl_gym.problem.counts import Counts
from ddbnirl_gym.problem.mdp import TabularMDP, as_mdp, from_tables
from ddbnirl_gym.problem.simulators.estimation import explore_instead
from ddbnirl_gym.problem.simulators.verification import NoModelError
from ddbnirl_gym.problem.simulators.wrappers import is_plain, paid
from ddbnirl_gym.problem.spaces.numbering import Numbering

FOREIGN_DISCOUNT = 0.99
"""The γ of the expert in environments that do not state one."""

_VAST = 1000.0
"""An infinite reward, as for a forbidden move, counts as so many of the largest other."""

_STRAYING = 0.3
"""The share of random actions with which a leg of a tour is spread over the states around it."""


class Expert(ABC):
    """Says how good each action is.

    Attributes:
        pursued: The subgoal of each choice so far, if it follows an episode and has any.
    """

    pursued: Sequence[int] = ()

    @abstractmethod
    def values(self, state: Any, rng: np.random.Generator) -> np.ndarray:
        """`(A,)`, or −∞ if masked. The state is a number, or else an observation."""

    def following(self) -> "Expert":
        """The expert for the states of one episode, in their order."""
        return self


def expert_for(env: Any, numbering: Numbering) -> Expert:
    """One that is optimal for the environment's task."""
    if not numbering.closed:
        return _MiniGridExpert(env)
    task = env.unwrapped
    if isinstance(task, Navigation) and not task.subgoals and is_plain(env):
        raise ValueError("this environment has no task to be optimal for: pass a policy")
    is_tour = isinstance(task, Navigation) and task.subgoals
    if is_tour and np.diff(paid(env, np.array([0, 1 / len(task.subgoals)])))[0] > 0:
        return _TourExpert(env)
    return _RewardExpert(env)


class PolicyExpert(Expert):
    """Values the action of the user's policy at 1, and the others at 0."""

    def __init__(self, policy: Any, numbering: Numbering) -> None:
        self._actor, self._numbering = Actor(policy, numbering), numbering

    def values(self, state: Any, rng: np.random.Generator) -> np.ndarray:
        numbering = self._numbering
        observation = state if numbering.coding else numbering.observation(state)
        return 1.0 * (np.arange(len(numbering.actions)) == self._actor.act(observation, rng))

    def following(self) -> Expert:
        self._actor.restart()
        return self


class _RewardExpert(Expert):
    def __init__(self, env: Any) -> None:
        known, mdp, rewards = _task_of(env)
        self._numbering, discount = (
            known.numbering,
            getattr(env.unwrapped, "discount", FOREIGN_DISCOUNT),
        )
        masked = np.zeros(mdp.shape, bool)
        masked[: known.n_states] = False if known.allowed is None else ~known.allowed
        # A masked action stays in place, which must not look like a way to escape costs either.
        self._q = optimal_q(mdp, np.where(masked, min(rewards.min(), 0) - 1, rewards), discount)
        self._q[masked] = -np.inf

    def values(self, state: Any, rng: np.random.Generator) -> np.ndarray:
        return self._q[self._numbering.state(state) if self._numbering.coding else state]


class _MiniGridExpert(Expert):
    def __init__(self, env: Any) -> None:
        self._prospector = Prospector(env)

    def values(self, state: Any, rng: np.random.Generator) -> np.ndarray:
        return self._prospector.values(state)

    def following(self) -> Expert:
        self._prospector.forget()
        return self


class _Tour(Expert):
    """Goes all the way to each subgoal, though the task accepts coming close."""

    def __init__(self, task: Navigation, advantages: np.ndarray) -> None:
        self._task, self._advantages, self._arrivals = task, advantages, 0
        self.pursued: list[int] = []

    def values(self, state: int, rng: np.random.Generator) -> np.ndarray:
        task = self._task
        self._arrivals += state == task.subgoals[task.leg_after(self._arrivals)]
        self.pursued.append(task.subgoals[leg := task.leg_after(self._arrivals)])
        return self._advantages[leg, state]


class _TourExpert(Expert):
    """Asked about a state, it heads for the subgoal that it usually pursues there."""

    def __init__(self, env: Any) -> None:
        self._mdp, self._task = as_mdp(env), env.unwrapped
        goals = np.array(self._task.subgoals)
        self._advantages = SubgoalPlan(self._mdp, goals, self._task.discount).advantages()

    def values(self, state: int, rng: np.random.Generator) -> np.ndarray:
        leg = self._task.leg_under_way(state)
        return self._advantages[self._usual_leg[state] if leg is None else leg, state]

    def following(self) -> Expert:
        return _Tour(self._task, self._advantages)

    @cached_property
    def _usual_leg(self) -> np.ndarray:
        """`(S,)` the subgoal that the expert is most likely to be pursuing when seen in a state."""
        mdp, goals, visits = self._mdp, self._task.subgoals, []
        for leg, goal in enumerate(goals):
            start = np.arange(mdp.n_states) == goals[leg - 1] if leg else mdp.initial
            if not leg and self._task.cycle:
                start = start + (np.arange(mdp.n_states) == goals[-1])
            policy = (1 - _STRAYING) * greedy(self._advantages[leg]) + _STRAYING / mdp.n_actions
            policy[goal] = 0
            visits.append(discounted_sum(policy_matrix(mdp, policy).T, 1.0 * start, 0.999))
        legs = np.argmax(visits, axis=0)
        for leg, goal in enumerate(goals):
            legs[goal] = self._task.leg_after(leg + 1)
        return legs


def _task_of(env: Any) -> tuple[TabularMDP, TabularMDP, np.ndarray]:
    """The model; one to plan in; and its rewards `(S, A)`, as read or else as measured."""
    try:
        mdp = TabularMDP.from_env(env)
        if mdp.rewards is not None:
            return mdp, mdp, mdp.rewards
        raise NoModelError("the environment's model does not say what its steps pay")
    except NoModelError as error:
        tables, steps = explore_instead(env, error)
    if not steps.reward.any():
        raise ValueError(
            f"{len(steps.reward):,} steps of exploring earned no reward, so there is no task "
            "to be optimal for: pass a policy"
        )
    if np.isnan(steps.reward).any():
        raise ValueError(
            "some steps paid NaN, so no action is optimal: pay a number, or pass a policy"
        )
    vast = _VAST * np.abs(steps.reward[np.isfinite(steps.reward)]).max(initial=1)
    steps = steps._replace(reward=steps.reward.clip(-vast, vast))
    # One more state stands for the end, since an action may bring that about anywhere.
    end, n_actions = (mdp := from_tables(tables)).shape
    steps = steps._replace(successor=np.where(steps.ended, end, steps.successor))
    counts = Counts.of(steps.counts(shape := (end + 1, n_actions)))
    tries, earned = counts.tries(), steps.counts(shape, steps.reward).sum(axis=1)
    # An untried action stays in place, which must not look like a way to escape costs.
    rewards = np.where(tries > 0, earned / tries.clip(1), min(0, steps.reward.min())).reshape(shape)
    rewards[end] = 0
    return mdp, TabularMDP(counts.transitions()), rewards
