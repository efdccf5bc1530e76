"""The base of rivals whose whole result is a table of action probabilities."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.agents.policy import StatePolicy, best_of
from ddbnirl_gym.agents.settings import Settings
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.baselines.network import Network
from ddbnirl_gym.io.container import Arrays
from ddbnirl_gym.problem.lesson import Lesson


class Stage(NamedTuple):
    """A policy `(S, A)`, or a network. One of several has a name, and the time that it took."""

    table: Any
    name: str = ""
    seconds: float | None = None


class TableAgent(Agent, Stationary):
    """An agent that learns a list of stages, and acts by the last. `update` fits afresh."""

    def stages(self) -> list[tuple[Stage, "TableAgent"]]:
        """Each stage, and an agent that acts by it."""
        fits = [replace(self.fitted, learned=[stage]) for stage in self.fitted.learned]
        return [(fit.learned[0], self.having(fit)) for fit in fits]

    def _table(self, lesson: Lesson) -> np.ndarray | Network:
        raise NotImplementedError

    def _learn(self, lesson: Lesson, earlier: Any) -> list[Stage]:
        return [Stage(self._table(lesson))]

    @staticmethod
    def _policy(learned: list[Stage], settings: Settings) -> StatePolicy | Network:
        if isinstance(learned[-1].table, Network):
            return learned[-1].table
        return StatePolicy(learned[-1].table, best_of(learned[-1].table, settings.rng("ties")))

    def _pack(self, learned: list[Stage]) -> tuple[dict[str, Any], Arrays]:
        last = learned[-1].table
        return vars(self.settings), last.pack() if isinstance(last, Network) else {"table": last}

    def _unpack(self, lesson: Lesson, arrays: Arrays) -> list[Stage]:
        if "table" in arrays:
            return [Stage(arrays["table"])]
        return [Stage(Network.unpack(lesson.mdp.numbering, arrays))]
