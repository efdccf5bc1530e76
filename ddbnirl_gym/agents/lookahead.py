"""Choosing among actions that the demonstrator might all take, by where they lead.

The likeliest action at each state is not the best policy: a guess that leads to states which the
demonstrator sought, and at which the next guess is a safe one, costs less if it is wrong.
"""

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.result import Inference

_PLAUSIBLE = 0.1
"""An action with a lower share of the best one's score is not taken, wherever it leads."""

_SUBGOALS, _PLACES, _VISITS = 0.05, 0.15, 1.2
"""What a state is worth, where a step that is sure to be the demonstrator's is worth 1."""

_DISCOUNT, _DEPTH = 0.5, 8


def looking_ahead(
    scores: np.ndarray, learned: Inference, transitions: sparse.csr_array
) -> np.ndarray:
    """Action values `(S, A)`, from `scores` that sum to 1 in each state."""
    worth, values = _worth(learned), np.zeros(len(scores))
    gains = np.where(scores < _PLAUSIBLE * scores.max(axis=1, keepdims=True), -np.inf, scores)
    for _ in range(_DEPTH):
        q = gains + (transitions @ (worth + _DISCOUNT * values)).reshape(scores.shape)
        values = q.max(axis=1)
    return q


def _worth(learned: Inference) -> np.ndarray:
    """By how keenly each state was pursued, by the habit of going there, and by its visits."""
    posterior, decisions, size = learned.posterior, learned.lesson.decisions, len(learned.nodes)
    beta, _, weights = posterior.parameters
    nodes, counts = np.unique(learned.nodes, return_counts=True)
    clusters = posterior.first_cluster + posterior.labels[:, nodes]
    keenness = np.outer(beta / len(beta), counts / size)
    pursued = posterior.cluster_goals.T @ np.bincount(
        clusters.ravel(), keenness.ravel(), posterior.cluster_goals.shape[0]
    )
    arrivals = decisions.successor[decisions.successor >= 0]
    visits = np.bincount(arrivals, minlength=len(pursued)) / max(len(arrivals), 1)
    return _SUBGOALS * pursued + _PLACES * weights.mean(axis=0) + _VISITS * np.sqrt(visits)
