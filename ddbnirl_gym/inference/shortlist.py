"""Candidate goals for a world that is too large to plan for all of them.

The first list is drawn from the prior. A short trial run with it shows where the decisions point,
and where the demonstrator turns from one goal to another, and the next list is drawn from there.
"""

from collections.abc import Callable

import numpy as np

from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.planning.vicinity import Vicinity
from ddbnirl_gym.problem.decisions import Decisions

SIZES = (96, 160, 160, 256)


def shortlist(
    prior: np.ndarray,
    vicinity: Vicinity,
    decisions: Decisions,
    trial: Callable[[np.ndarray], tuple[Posterior, np.ndarray]],
    rng: np.random.Generator,
) -> np.ndarray:
    """The `prior` on few states. A `trial` gives samples under such a one, and decisions' nodes."""
    if np.count_nonzero(prior) <= SIZES[-1]:
        return prior
    chosen = _drawn(prior, SIZES[0], rng)
    for size in SIZES[1:]:
        posterior, nodes = trial(_narrowed(prior, chosen))
        members = posterior.membership(nodes)
        # Each cluster counts by the root of its decisions, so that small ones are followed up too.
        votes = (np.sqrt(members.sum(axis=0)) @ posterior.cluster_goals)[chosen]
        goals = (members @ posterior.cluster_goals)[:, chosen].toarray() / len(posterior.labels)
        nearest = vicinity.nearest_of(chosen)
        pointed = (votes / np.bincount(nearest, minlength=len(chosen)))[nearest]
        wishes = (
            (np.bincount(chosen, votes, len(prior)), size // 4),
            (vicinity.blurred(_turns(goals, decisions, len(prior))), size // 3),
            (vicinity.blurred(pointed) + 1e-9, size),
        )
        chosen = chosen[:0]
        for wish, count in wishes:
            wish = wish**2 * (prior > 0)
            wish[chosen] = 0
            chosen = np.append(chosen, _drawn(wish, min(count, size - len(chosen)), rng))
    return _narrowed(prior, chosen)


def _turns(goals: np.ndarray, decisions: Decisions, n_states: int) -> np.ndarray:
    """How much the posteriors `(decisions, goals)` change on getting to each state, or end."""
    paths, onward = decisions.as_paths(), np.append(decisions.step[1:] > 0, False)
    change = 1 - onward * np.sqrt(goals * np.roll(goals, -1, axis=0)).sum(axis=1)
    reached = np.where(paths.successor < 0, paths.state, paths.successor)
    return np.bincount(reached, change, n_states)


def _drawn(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    keys = weights / rng.exponential(size=len(weights))
    return np.argsort(-keys)[: min(count, int(np.count_nonzero(weights)))]


def _narrowed(prior: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return np.bincount(chosen, prior[chosen] / prior[chosen].sum(), len(prior))
