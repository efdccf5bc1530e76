"""How well does a policy do in the environment?"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym._parallel import progress_bar
from ddbnirl_gym.agents.base import Agent, StationaryAgent
from ddbnirl_gym.envs.demonstrator import FOREIGN_DISCOUNT
from ddbnirl_gym.envs.foreign import require_plain_spaces
from ddbnirl_gym.envs.rollout import Rollout, roll_out, seeds
from ddbnirl_gym.mdp import TabularMDP
from ddbnirl_gym.planning.rewards import optimal_q, policy_values


class Estimate(NamedTuple):
    """A mean over episodes and its standard error."""

    mean: float
    error: float

    def __str__(self) -> str:
        return f"{self.mean:.3f} ± {self.error:.3f}"


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`. A figure that does not apply is None.

    Attributes:
        episodes: How many were run.
        returns: The undiscounted sum of rewards.
        success: The share of episodes that did the task: `info["is_success"]` where there is
            one; else ending on a positive reward, or ending at all if there are only costs.
        subgoals_reached: How many of the task's subgoals were reached in order.
        value_loss: ‖V* − V‖ / ‖V*‖, exact, if both the reward and the policy are stationary.
        paths: The states of each episode.
    """

    episodes: int
    returns: Estimate
    success: Estimate | None
    subgoals_reached: Estimate | None
    value_loss: float | None
    paths: list[list[int]]

    def __repr__(self) -> str:
        rows = {
            "episodes": self.episodes,
            "return": self.returns,
            "success": self.success,
            "subgoals reached": self.subgoals_reached,
            "value loss": None if self.value_loss is None else f"{self.value_loss:.4f}",
        }
        return "\n".join(f"{name:<17}{value}" for name, value in rows.items() if value is not None)


def evaluate(
    agent: Any,
    env: Any,
    episodes: int = 100,
    seed: int | None = None,
    *,
    deterministic: bool = True,
    max_steps: int | None = None,
    progress: bool | None = None,
) -> Evaluation:
    """Roll a policy out.

    Args:
        agent: One of our agents, or anything else with Stable-Baselines3's `predict`.
        env: The environment.
        episodes: How many rollouts.
        seed: Seeds the environment, and our agents' own choices.
        deterministic: Passed to `predict`.
        max_steps: Cuts episodes short. By default 1000 where the environment has no limit.
        progress: Whether to show a progress bar. By default, on terminals only.
    """
    require_plain_spaces(env)
    mdp = _model_if_any(env)
    if isinstance(agent, Agent):
        if mdp is not None and mdp.transitions.shape != agent.mdp.transitions.shape:
            raise ValueError(f"the agent learned in a {agent.mdp}, but the environment is a {mdp}")
        agent = copy.copy(agent)
        agent._acting_rng = np.random.default_rng(seed if seed is None else [seed, 2])
    runs = []
    with progress_bar(episodes, "rollouts", progress) as bar:
        for episode_seed in seeds(seed, episodes):
            runs.append(roll_out(env, _actor(agent, deterministic), episode_seed, max_steps))
            bar.update()
    reached = [run.infos[-1].get("subgoals_reached") for run in runs]
    successes, loss = _successes(runs, mdp), None
    if mdp is not None and mdp.rewards is not None and isinstance(agent, StationaryAgent):
        policy = agent.action_probabilities()
        if deterministic:
            policy = np.eye(mdp.n_actions)[agent.best_actions()]
        discount = getattr(env.unwrapped, "discount", FOREIGN_DISCOUNT)
        loss = value_loss(mdp, mdp.rewards, policy, discount)
    return Evaluation(
        episodes=episodes,
        returns=estimate([sum(run.rewards) for run in runs]),
        success=None if successes is None else estimate(successes),
        subgoals_reached=None if None in reached else estimate(reached),
        value_loss=loss,
        paths=[run.states for run in runs],
    )


def value_loss(mdp: TabularMDP, rewards: np.ndarray, policy: np.ndarray, discount: float) -> float:
    """The normalized value loss of section 5.2, for a policy `(S, A)`."""
    best = optimal_q(mdp, rewards, discount).max(axis=1)
    shortfall = best - policy_values(mdp, rewards, policy, discount)
    return float(np.linalg.norm(shortfall) / np.linalg.norm(best)) if best.any() else 0.0


def estimate(values: Sequence[Any]) -> Estimate:
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return Estimate(float(np.mean(values)), float(error))


def _actor(agent: Any, deterministic: bool) -> Callable[[int], int]:
    """The policy for one episode, which carries the agent's state from step to step."""
    memory, starting = None, True

    def act(state: int) -> int:
        nonlocal memory, starting
        action, memory = agent.predict(
            np.array([state]), memory, np.array([starting]), deterministic=deterministic
        )
        starting = False
        return int(np.asarray(action).item())

    return act


def _model_if_any(env: Any) -> TabularMDP | None:
    try:
        return TabularMDP.from_env(env)
    except ValueError:
        return None


def _successes(runs: list[Rollout], mdp: TabularMDP | None) -> list[bool] | None:
    if any("is_success" in run.infos[-1] for run in runs):
        return [bool(run.infos[-1].get("is_success")) for run in runs]
    can_end = mdp is not None and len(mdp._states_with_a_choice) < mdp.n_states
    if not (can_end or any(run.terminated for run in runs)):
        return None
    if mdp is not None and mdp.rewards is not None:
        only_costs = mdp.rewards.max() <= 0
    else:
        only_costs = all(max(run.rewards) < 0 for run in runs)
    return [run.terminated and (only_costs or run.rewards[-1] > 0) for run in runs]
