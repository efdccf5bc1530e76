"""MCE IRL, BC, GAIL and AIRL as agents. docs/comparisons.md gives the reasons for the settings."""

import copy
from collections.abc import Sequence
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from ddbnirl_gym import _checks
from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.baselines.imitation_bridge import require_imitation
from ddbnirl_gym.baselines.table_agent import TableAgent


class _ImitationAgent(TableAgent):
    """Only fitting needs `imitation`, so a saved agent loads and acts without it."""

    def __init__(self, env: Any, seed: int | None, **settings: Any) -> None:
        if not self._loading:
            require_imitation(type(self).__name__)
        super().__init__(env, seed, **settings)

    def _trainers(self) -> ModuleType:
        require_imitation(type(self).__name__)
        from ddbnirl_gym.baselines import imitation_training

        return imitation_training


class MCEIRL(_ImitationAgent):
    """Maximum causal entropy IRL, with one reward per state. It uses the states alone.

    Its policy depends on the time step; this agent keeps that of the first, which looks furthest
    ahead. `action_probabilities` is the soft policy, and `best_actions` the greedy one.

    Args:
        iterations: Steps of Adam. Stopping early is the method's only regularizer. Given several
            counts, the agent trains to the largest, and `compare` reports each.
        learning_rate: Adam's.
    """

    _uses_actions = False

    def __init__(
        self,
        env: Any,
        *,
        iterations: int | Sequence[int] = 300,
        learning_rate: float = 0.01,
        seed: int | None = None,
    ) -> None:
        self._stops = sorted({_checks.count("iterations", n) for n in np.ravel(iterations)})
        self._learning_rate = _checks.number("learning_rate", learning_rate, ends="()")
        super().__init__(env, seed, iterations=self._stops, learning_rate=learning_rate)

    def _fit_table(self) -> np.ndarray:
        self._snapshots = self._trainers().mce_irl(
            self.mdp, self.demonstrations, self._stops, self._learning_rate, self._seed
        )
        return self._snapshots[-1][0]

    def _stages(self, seconds: float) -> list[tuple[str, Agent, float]]:
        stages: list[tuple[str, Agent, float]] = []
        for stop, (table, clock) in zip(self._stops, self._snapshots, strict=True):
            earlier = copy.copy(self)
            earlier._table, earlier._derived = table, {}
            stages.append((f"{stop} iterations", earlier, seconds - self._snapshots[-1][1] + clock))
        return stages


class BC(_ImitationAgent):
    """Behavioural cloning, with `imitation`'s default network on one-hot states.

    Args:
        batches: Gradient steps, on 32 decisions each.
    """

    needs_actions = True

    def __init__(self, env: Any, *, batches: int = 1000, seed: int | None = None) -> None:
        self._batches = _checks.count("batches", batches)
        super().__init__(env, seed, batches=batches)

    def _fit_table(self) -> np.ndarray:
        return self._trainers().cloning(self.mdp, self._decisions, self._batches, self._seed)


class _Adversarial(_ImitationAgent):
    needs_actions = True
    _method: ClassVar[str]

    def __init__(self, env: Any, *, steps: int = 100_000, seed: int | None = None) -> None:
        self._steps = _checks.count("steps", steps)
        super().__init__(env, seed, steps=steps)

    def _fit_table(self) -> np.ndarray:
        train = self._trainers().adversarial
        return train(self._method, self.mdp, self.demonstrations, self._steps, self._seed)


class GAIL(_Adversarial):
    """Generative adversarial imitation learning with PPO, for `steps` steps in the model."""

    _method = "gail"


class AIRL(_Adversarial):
    """Adversarial inverse reinforcement learning with PPO, for `steps` steps in the model."""

    _method = "airl"
