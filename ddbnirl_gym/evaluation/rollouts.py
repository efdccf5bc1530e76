"""How well does a policy do in the environment?"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.envs.experts import FOREIGN_DISCOUNT
from ddbnirl_gym.envs.policies import Actor
from ddbnirl_gym.envs.rollout import Rollout, roll_out, seeds
from ddbnirl_gym.kernels.progress import progress_bar
from ddbnirl_gym.planning.rewards import optimal_q, policy_values
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.minigrid.objects import is_minigrid
from ddbnirl_gym.problem.simulators.estimation import survey
from ddbnirl_gym.problem.simulators.spaces import numbering_for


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
        success: The share of episodes that did the task, where that is known: from
            `info["is_success"]`, from the goal of one of Gymnasium's tasks or a MiniGrid, or
            because the environment pays nothing but one prize, which ends the episode.
        subgoals_reached: How many of the task's subgoals were reached in order.
        value_loss: ‖V* − V‖ / ‖V*‖, exact, if both the reward and the policy are stationary.
            Where V* is zero, the worst policy's V stands in for it as the divisor.
        paths: The states of each episode: their numbers, or else their observations.
    """

    episodes: int
    returns: Estimate
    success: Estimate | None
    subgoals_reached: Estimate | None
    value_loss: float | None
    paths: list[list[Any]]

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
        agent: One of our agents, anything else with Stable-Baselines3's `predict`, a function of
            the observation, or an array of actions `(S,)` or of probabilities `(S, A)`.
        env: The environment.
        episodes: How many rollouts.
        seed: Seeds the environment, and our agents' own choices.
        deterministic: Passed to `predict`.
        max_steps: Cuts episodes short. By default 1000 where the environment has no limit.
        progress: Whether to show a progress bar. By default, on terminals and in notebooks.
    """
    numbering = numbering_for(env, complete=isinstance(agent, Agent))
    mdp = None if numbering.coding else _model_if_any(env)
    rng = np.random.default_rng(seed if seed is None else [checks.count("seed", seed, 0), 2])
    if isinstance(agent, Agent):
        agent.require_suited(numbering)
        agent = copy.copy(agent)
        agent.rng = rng
    actor, episode_seeds, runs = Actor(agent, numbering, deterministic), seeds(seed, episodes), []
    with progress_bar(episodes, "rollouts", progress) as bar:
        for episode_seed in episode_seeds:
            actor.restart()
            runs.append(
                roll_out(
                    env, numbering, lambda seen, _: actor.act(seen, rng), episode_seed, max_steps
                )
            )
            bar.update()
    reached = [run.infos[-1].get("subgoals_reached") for run in runs]
    successes, loss = _successes(runs, env), None
    if mdp is not None and mdp.rewards is not None and isinstance(agent, Stationary):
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
    scale = np.linalg.norm(best)
    if scale <= 1e-9 * np.abs(rewards).max():
        # The best that can be done is to earn nothing, so measure against the worst.
        scale = np.linalg.norm(optimal_q(mdp, -rewards, discount).max(axis=1))
    return float(np.linalg.norm(shortfall) / scale) if scale else 0.0


def estimate(values: Sequence[Any]) -> Estimate:
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return Estimate(float(np.mean(values)), float(error))


def _model_if_any(env: Any) -> TabularMDP | None:
    try:
        return TabularMDP.from_env(env)
    except ValueError:
        return None


def _successes(runs: list[Rollout], env: Any) -> list[bool] | None:
    if is_minigrid(env) and {run.success for run in runs} - {False} == {None}:
        return None  # Its goal was reached and paid nothing, so it may pay nothing at all.
    if any(run.success is not None for run in runs):
        return [bool(run.success) for run in runs]
    rewards = np.concatenate([run.rewards for run in runs])
    ended = np.concatenate([[False] * (len(run.rewards) - 1) + [run.terminated] for run in runs])
    if rewards[~ended].any() or (steps := survey(env)) is None:
        return None
    rewards, ended = np.append(rewards, steps.reward), np.append(ended, steps.ended)
    prizes = np.unique(rewards[rewards != 0])
    if len(prizes) != 1 or prizes[0] < 0 or rewards[~ended].any():
        return None
    return [run.rewards[-1] > 0 for run in runs]
