"""MCE IRL, BC, GAIL and AIRL as agents. docs/comparisons.md gives the reasons for the settings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.agents.policy import Memory
from ddbnirl_gym.agents.settings import Settings, positive, setting
from ddbnirl_gym.baselines.table_agent import Stage, TableAgent
from ddbnirl_gym.problem import checks, extras
from ddbnirl_gym.problem.lesson import Lesson


def as_imitation_policy(agent: Agent, deterministic: bool = True) -> Callable[..., Any]:
    """The agent as the callable that `imitation.data.rollout` takes for a policy."""

    def policy(observations: Any, state: Memory, episode_starts: Any) -> tuple[Any, Memory]:
        return agent.predict(observations, state, episode_starts, deterministic)

    return policy


def _trainers() -> Any:
    """Only fitting needs `imitation`, so a saved agent loads and acts without it."""
    extras.require("imitation", "fitting this agent")
    from ddbnirl_gym.baselines import imitation_training

    return imitation_training


def _ascending(check: Callable[[str, Any], Any]) -> Callable[[str, Any], list[Any]]:
    return lambda name, values: sorted({check(name, value) for value in np.ravel(values)})


@dataclass(frozen=True, kw_only=True)
class _MCESettings(Settings):
    """iterations: Steps of Adam.
    learning_rate: Adam's.
    weight_decay: The precision of a normal prior on each reward. Adam gets it divided by the
        number of episodes.

    Given several `iterations` or `weight_decay`, `compare` reports every combination, and the agent
    itself keeps the largest of each.
    """

    iterations: Any = setting(100, _ascending(checks.count), effort=True)
    learning_rate: float = setting(0.15, positive)
    weight_decay: Any = setting(1.0, _ascending(checks.number))


class MCEIRL(TableAgent):
    """Maximum causal entropy IRL, with one reward per state. It uses the states alone.

    Its policy depends on the time step; this agent keeps that of the first, which looks furthest
    ahead. `action_probabilities` is the soft policy, and `best_actions` the greedy one.
    """

    Settings, library, uses_actions = _MCESettings, "imitation", False

    def _learn(self, lesson: Lesson, earlier: Any) -> list[Stage]:
        settings, stages = self.settings, []
        for decay in settings.weight_decay:
            prefix = f"weight decay {decay:g}, " * (len(settings.weight_decay) > 1)
            for stop, table, seconds in _trainers().mce_irl(lesson, settings, decay):
                stages.append(Stage(table, f"{prefix}{stop} iterations", seconds))
        return stages


@dataclass(frozen=True, kw_only=True)
class _CloningSettings(Settings):
    """batches: Gradient steps, on 32 decisions each."""

    batches: int = setting(1000, checks.count, effort=True)


class BC(TableAgent):
    """Behavioural cloning, with `imitation`'s default network on one-hot states.

    Where observations have a structure, a network of twice the width sees that instead.
    """

    Settings, library, needs_actions = _CloningSettings, "imitation", True
    plans, roams = False, True

    def _table(self, lesson: Lesson) -> Any:
        return _trainers().cloning(lesson, self.settings)


@dataclass(frozen=True, kw_only=True)
class _AdversarialSettings(Settings):
    """steps: How many PPO takes: in the model, or where states have features, in the environment.
    entropy_bonus: PPO's `ent_coef`.
    weight_decay: That of the discriminator's Adam.
    cooling: The share of its learning rate that PPO loses, evenly over the steps.
    """

    steps: int = setting(100_000, checks.count, effort=True)
    entropy_bonus: float = setting(0.05, checks.number)
    weight_decay: float = setting(0.001, checks.number)
    cooling: float = setting(0.0, partial(checks.number, high=1.0))


class GAIL(TableAgent):
    """Generative adversarial imitation learning with PPO."""

    Settings, library, needs_actions = _AdversarialSettings, "imitation", True
    plans, roams, trains_in_env = False, True, True

    def _table(self, lesson: Lesson) -> Any:
        return _trainers().adversarial("gail", lesson, self.settings, self._env)


class AIRL(TableAgent):
    """Adversarial inverse reinforcement learning with PPO."""

    Settings, library, needs_actions = _AdversarialSettings, "imitation", True
    plans, roams, trains_in_env = False, True, True

    def _table(self, lesson: Lesson) -> Any:
        return _trainers().adversarial("airl", lesson, self.settings, self._env)
