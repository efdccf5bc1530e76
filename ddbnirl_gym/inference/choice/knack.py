"""The demonstrator's *knack*: which action goes with which raw numbers, finer than any cell.

A few small networks learn it, each without one stretch of the steps, on which it is then tried.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import softmax

_NETWORKS, _UNITS, _ITERATIONS = 5, 32, 150
_DECAY, _LAPSE = 0.2, 0.1
"""The prior precision of a weight, and the share of the actions that are put down to chance."""

_ROUNDING = 1e-6
"""An entry that never changed gets a tiny spread, so that any other value of it is unfamiliar."""


class _Network(NamedTuple):
    """One hidden layer, and a way around it, by which a linear rule carries on beyond the data."""

    inner: np.ndarray
    outer: np.ndarray

    def layer(self, inputs: np.ndarray) -> np.ndarray:
        return np.hstack([np.tanh(inputs @ self.inner), inputs])

    def chances(self, layer: np.ndarray) -> np.ndarray:
        return (1 - _LAPSE) * softmax(layer @ self.outer, axis=1) + _LAPSE / self.outer.shape[1]


class Knack:
    """Args:
        vectors: `(steps, entries)` the observations.
        legs, actions: `(steps, legs)` and `(steps, A)`, one-hot.

    Attributes:
        held_out: `(steps,)` the chance of each action, by the network that has not seen it.
    """

    def __init__(
        self, vectors: np.ndarray, legs: np.ndarray, actions: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._mean, self._varying = vectors.mean(axis=0), np.count_nonzero(np.ptp(vectors, axis=0))
        self._spread = vectors.std(axis=0) + _ROUNDING * np.abs(self._mean) + _ROUNDING**2
        inputs = self._inputs(vectors, legs)
        stretch = np.arange(len(inputs)) * _NETWORKS // len(inputs)
        self._shown, self._networks, self.held_out = KDTree(inputs), [], np.empty(len(inputs))
        for left_out in stretch == np.arange(_NETWORKS)[:, None]:
            self._networks.append(network := _trained(inputs[~left_out], actions[~left_out], rng))
            chances = network.chances(network.layer(inputs[left_out]))
            self.held_out[left_out] = (chances * actions[left_out]).sum(axis=1)

    def __call__(self, vectors: np.ndarray, legs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chances `(n, A)`, and `(n, 1)` how familiar each input is.

        That is 1 at a shown one, and a half if every entry is half a standard deviation off.
        """
        inputs = self._inputs(vectors, legs)
        chances = np.mean([each.chances(each.layer(inputs)) for each in self._networks], axis=0)
        gaps = self._shown.query(inputs, [1])[0]
        return chances, 1 / (1 + 4 * gaps**2 / max(self._varying, 1))

    def _inputs(self, vectors: np.ndarray, legs: np.ndarray) -> np.ndarray:
        return np.hstack([(vectors - self._mean) / self._spread, legs, np.ones((len(legs), 1))])


def _trained(inputs: np.ndarray, actions: np.ndarray, rng: np.random.Generator) -> _Network:
    width, count = inputs.shape[1], actions.shape[1]

    def unpacked(weights: np.ndarray) -> _Network:
        inner, outer = np.split(weights, [width * _UNITS])
        return _Network(inner.reshape(width, _UNITS), outer.reshape(-1, count))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        network = unpacked(weights)
        chances = network.chances(layer := network.layer(inputs))
        meant, own = chances - _LAPSE / count, (chances * actions).sum(axis=1, keepdims=True)
        errors = (meant / (1 - _LAPSE) - actions) * (1 - _LAPSE / count / own)
        hidden = errors @ network.outer[:_UNITS].T * (1 - layer[:, :_UNITS] ** 2)
        slope = np.append(inputs.T @ hidden, layer.T @ errors)
        return _DECAY / 2 * weights @ weights - np.log(own).sum(), slope + _DECAY * weights

    start = np.pad(rng.normal(0, width**-0.5, width * _UNITS), (0, (_UNITS + width) * count))
    options = {"maxiter": _ITERATIONS}
    return unpacked(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)
