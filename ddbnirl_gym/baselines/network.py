"""A trained network as plain arrays, which acts and is saved without torch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax

from ddbnirl_gym.agents.policy import Memory, ReadsObservations, draw_actions
from ddbnirl_gym.baselines.inputs import Inputs
from ddbnirl_gym.io.container import Arrays


@dataclass(frozen=True, eq=False)
class Network(ReadsObservations):
    """Layers of weights and biases, with tanh in between."""

    inputs: Inputs
    layers: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def unpack(cls, numbering: Any, arrays: Arrays) -> "Network":
        count = sum(name.startswith("weights") for name in arrays)
        layers = [(arrays[f"weights{n}"], arrays[f"biases{n}"]) for n in range(count)]
        return cls(Inputs(numbering, arrays["planes"], int(arrays["radius"])), layers)

    def pack(self) -> Arrays:
        arrays = {"planes": self.inputs.planes, "radius": np.array(self.inputs.radius)}
        for number, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights{number}": weights, f"biases{number}": biases}
        return arrays

    @cached_property
    def probabilities(self) -> np.ndarray:
        numbering = self.inputs.numbering
        parts = np.array_split(np.arange(len(numbering)), 1 + len(numbering) // 1024)
        return np.vstack(
            [self.forecast([numbering.observation(s) for s in part]) for part in parts]
        )

    @property
    def best(self) -> np.ndarray:
        return self.probabilities.argmax(axis=1)

    def act(
        self, seen: Any, memory: Memory, starts: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, Memory]:
        rows = self.forecast(seen)
        return draw_actions(rows, rng) if rng else rows.argmax(axis=1), None

    def forecast(self, seen: Any, actions: Any = None) -> np.ndarray:
        values = self.inputs(seen)
        for number, (weights, biases) in enumerate(self.layers):
            values = (np.tanh(values) if number else values) @ weights.T + biases
        return softmax(values.astype(np.float64), axis=1)
