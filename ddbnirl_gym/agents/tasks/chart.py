"""A task, planned in one MDP."""

from functools import cached_property
from typing import Any

import numpy as np

from ddbnirl_gym.agents.tasks.task import Task
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.planning.rewards import greedy, policy_matrix
from ddbnirl_gym.problem.endings import ending_states, finished_in
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import Condition
from ddbnirl_gym.problem.spaces.features import unlikeness
from ddbnirl_gym.problem.transitions import predecessors, reachable_from

_STRAYING, _MOST_STEPS, _ELSEWHERE = 0.3, 1000, 1e-4
"""For spreading a leg over the states around it: the share of random actions, how long to follow
them, and the weight of starting where no episode does."""

_UNSEEN_END = 0.7

_NEAR_MISS = 0.06
"""Of a feature's range."""


class Chart:
    """Attributes:
    met: `(legs, S)` the states in which each leg is done, and from which the task can go on.
    times: `(legs, S)` the discounted steps to those.
    """

    def __init__(self, task: Task, mdp: TabularMDP) -> None:
        self.task, self.mdp, numbering = task, mdp, mdp.numbering
        self._at_home = mdp is task.lesson.mdp and numbering.closed
        goals = [next((g for g in each if g.applies(numbering)), None) for each in task.goals]
        self._applies = np.array([goals[subgoal] is not None for subgoal in task.subgoal])
        self.met = np.array(
            [
                (goals[subgoal] or task.goals[subgoal][0]).holds(numbering)
                for subgoal in task.subgoal
            ]
        )
        if task.has_end and task.has_order and numbering.binned:
            self._let_near_misses_count([goals[subgoal] for subgoal in task.subgoal])
        if task.has_end:
            self._go_on_to_the_end()
        for leg in np.flatnonzero(task.next > np.arange(len(task.next)))[::-1]:
            later = [each for each in task.legs_from(leg)[1:] if self.met[each].any()]
            if later and (onward := self.met[leg] & self._leading_to(self.met[later[0]])).any():
                self.met[leg] = onward
        self._plan = self._planned(self.met)
        self.times = self._plan.discounted_times(np.arange(mdp.n_states)).T

    @cached_property
    def advantages(self) -> np.ndarray:
        """The normalized Q on each leg, `(legs, S, A)`.

        A condition may hold in a pit as well as at the exit. So where the episodes agreed on an
        end, that is worth more than the other states in which its condition holds.
        """
        end, worth = self.task.end, self.met
        if end is not None and self._at_home:
            worth = self.met * np.where(self.met[:, [end]], _UNSEEN_END, 1)
            worth[:, end] = self.met[:, end]
        return (self._plan if (worth == self.met).all() else self._planned(worth)).advantages()

    @cached_property
    def risks(self) -> np.ndarray:
        """`(legs, S, A)` the share of the best action's value that each action gives away."""
        values = self._plan.action_values(None, False, np.float64)
        best = values.max(axis=-1, keepdims=True)
        return np.divide(best - values, best, out=np.zeros_like(values), where=best > 0)

    def can_finish(self, leg: int | None, state: int) -> bool:
        """From a leg on, or along some route. What this MDP does not hold at all is left out."""
        firsts = self.task.first if leg is None else [leg]
        hopeful = np.isfinite(self.times[:, state]) | ~self._applies
        return any(hopeful[self.task.legs_from(first)].all() for first in firsts)

    def first_legs(self, states: Any) -> np.ndarray:
        """Of a route that can be run, and that episodes with the most similar start took."""
        task, features = self.task, self.mdp.numbering.features
        if len(task.first) == 1:
            return task.first.repeat(len(states))
        ours = task.lesson.mdp.numbering.features
        if features:
            gaps = unlikeness(features, states, ours, task.starts)
        else:
            gaps = self._to_starts.discounted_times(states).clip(max=self.mdp.n_states)
        votes = (1.0 + gaps) ** -4 @ np.eye(len(task.first))[task.route]
        possible = [
            np.isfinite(self.times[task.legs_from(f)][:, states]).all(0) for f in task.first
        ]
        return task.first[(votes / votes.sum(1, keepdims=True) + np.transpose(possible)).argmax(1)]

    def first_leg(self, state: int) -> int:
        return int(self.first_legs(np.array([state]))[0])

    def advance(
        self, state: int, leg: int, dwelt: int, give_up: bool = True
    ) -> tuple[int, int, int]:
        """The leg to be on now, the steps dwelt at its end, and how many legs were just done.

        A leg that cannot be done is passed over: if `give_up`, or else only before it is begun.
        """
        task, done = self.task, 0
        for _ in task.next:
            arrived = bool(self.met[leg, state] and dwelt >= task.dwell[task.subgoal[leg]])
            lost = (give_up or done) and np.isinf(self.times[leg, state])
            if task.next[leg] == leg or not (arrived or lost):
                break
            leg, dwelt, done = int(task.next[leg]), 0, done + arrived
        return leg, dwelt + int(self.met[leg, state]), done

    def best(self, legs: Any, states: Any) -> np.ndarray:
        """Among the optimal actions, the one that the demonstrator took most, above all there."""
        worth = self.advantages[legs, states]
        if self.mdp.allowed is not None:
            worth = np.where(self.mdp.allowed[states], worth, -1)
        liking = self.task.liking[self.task.subgoal[legs], 1 * self.met[legs, states]]
        if self._at_home:
            liking = liking + self.task.taken[states] * (1 + self.task.liking.max())
        return np.where(worth == worth.max(axis=-1, keepdims=True), liking, -1).argmax(axis=-1)

    @cached_property
    def usual_legs(self) -> np.ndarray:
        """`(S,)` the leg that an agent on its route is most likely on when seen in a state."""
        task, mdp, states = self.task, self.mdp, np.arange(self.mdp.n_states)
        legs = self.first_legs(states)
        if not task.has_order:
            return legs
        visits = self._visits(legs)
        last = np.array([task.legs_from(leg)[-1] for leg in range(len(task.next))])
        legs = np.where(visits.any(axis=0), visits.argmax(axis=0), last[legs])
        # Where legs would hand the agent back and forth for ever, it goes straight to the end.
        ending = task.next[last] == last
        chosen = mdp.transitions[states * mdp.n_actions + self.best(legs, states)]
        ends = np.flatnonzero(self.met[last[legs], states])
        stuck = ~reachable_from(ends, chosen.T) if len(ends) else np.zeros(len(states), bool)
        return np.where(stuck & ending[legs], last[legs], legs)

    def _let_near_misses_count(self, goals: list[Any]) -> None:
        """What has momentum can pass a waypoint by, and would have to do the whole leg again."""
        task, numbering = self.task, self.mdp.numbering
        times = self._planned(self.met).discounted_times(np.arange(self.mdp.n_states)).T
        for leg, goal in enumerate(goals):
            if isinstance(goal, Condition) and task.next[leg] > leg:
                near = goal.widened(numbering.features, _NEAR_MISS).holds(numbering)
                self.met[leg] |= near & (times[leg] > task.length[task.subgoal[leg]])

    def _go_on_to_the_end(self) -> None:
        """A last condition is not met while an end lies ahead in it."""
        ending = ending_states(self.mdp)
        for leg in np.flatnonzero(self.task.next == np.arange(len(self.task.next))):
            if (ends := self.met[leg] & ending).any():
                self.met[leg] &= ends | ~self._leading_to(ends)

    def _planned(self, worth: np.ndarray) -> SubgoalPlan:
        task, legs = self.task, np.arange(len(worth))
        finishing = self.met[task.next == legs].any(axis=0) & task.is_ended
        return SubgoalPlan(finished_in(self.mdp, finishing), legs, task.discount, sets=worth)

    def _visits(self, first: np.ndarray) -> np.ndarray:
        """`(legs, S)` how often an agent that strays is in each state, given each first leg."""
        mdp, (inflow, visits) = self.mdp, np.zeros((2, *self.met.shape))
        inflow[first, np.arange(mdp.n_states)] = mdp.initial + _ELSEWHERE / mdp.n_states
        for leg, following in 2 * list(enumerate(self.task.next)):  # Twice, for cycles.
            flow, inflow[leg] = inflow[leg].copy(), 0
            policy = (1 - _STRAYING) * greedy(self.advantages[leg]) + _STRAYING / mdp.n_actions
            moves, over = policy_matrix(mdp, policy).T, self.met[leg] | np.isinf(self.times[leg])
            leaves = over & (following != leg)
            for _ in range(_MOST_STEPS):
                inflow[following] += flow * leaves
                visits[leg] += flow * ~leaves
                if (flow := moves @ (flow * ~over)).sum() < 1e-9:
                    break
        return visits

    def _leading_to(self, targets: np.ndarray) -> np.ndarray:
        return reachable_from(np.flatnonzero(targets), predecessors(self.mdp.transitions))

    @cached_property
    def _to_starts(self) -> SubgoalPlan:
        return SubgoalPlan(self.mdp, self.task.starts, self.task.discount)
