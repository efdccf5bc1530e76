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
        iterations: Steps of Adam.
        learning_rate: Adam's.
        weight_decay: The precision of a normal prior on each reward. Adam gets it divided by the
            number of episodes.

    Given several `iterations` or `weight_decay`, `compare` reports every combination, and the agent
    itself keeps the largest of each.
    """

    _uses_actions = False

    def __init__(
        self,
        env: Any,
        *,
        iterations: int | Sequence[int] = 100,
        learning_rate: float = 0.15,
        weight_decay: float | Sequence[float] = 1.0,
        seed: int | None = None,
    ) -> None:
        self._stops = sorted({_checks.count("iterations", n) for n in np.ravel(iterations)})
        self._decays = sorted({_checks.number("weight_decay", w) for w in np.ravel(weight_decay)})
        self._learning_rate = _checks.number("learning_rate", learning_rate, ends="()")
        settings = {"learning_rate": learning_rate, "weight_decay": self._decays}
        super().__init__(env, seed, iterations=self._stops, **settings)

    def _fit_table(self) -> np.ndarray:
        self._snapshots = []
        for decay in self._decays:
            run = self._trainers().mce_irl(
                self.mdp, self.demonstrations, self._stops, self._learning_rate, decay, self._seed
            )
            prefix = f"weight decay {decay:g}, " * (len(self._decays) > 1)
            for stop, (table, seconds) in zip(self._stops, run, strict=True):
                self._snapshots.append((f"{prefix}{stop} iterations", table, seconds))
        return self._snapshots[-1][1]

    def _stages(self, seconds: float) -> list[tuple[str, Agent, float]]:
        stages: list[tuple[str, Agent, float]] = []
        for name, table, spent in self._snapshots:
            earlier = copy.copy(self)
            earlier._table, earlier._derived = table, {}
            stages.append((name, earlier, spent))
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
