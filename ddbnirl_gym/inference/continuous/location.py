"""Where subgoals lie, given the points at which they were visited."""

from typing import NamedTuple

import numpy as np

_PSEUDO_VISITS = 8.0
"""The weight of the other subgoals' scatter in the estimate of each one's."""


class Located(NamedTuple):
    """For each subgoal.

    Attributes:
        covariance: `(subgoals, axes, axes)` the doubt about its `point`.
        spread: Likewise, that of one visit about the point.
    """

    point: np.ndarray
    covariance: np.ndarray
    spread: np.ndarray


def lined_up(paths: np.ndarray, blur: np.ndarray, goes_on: np.ndarray, step: float) -> np.ndarray:
    """The ends of `(segments, points, axes)`, each drawn towards the lines that lead in and out.

    A straight way tells where its end lies to the side, and averages out the mover's wobble. Points
    with a `blur` count for less.
    """
    trust = 1 / (1 + (blur / step) ** 2)
    weights = trust / trust.sum(axis=1, keepdims=True)
    along = np.arange(paths.shape[1]) - (weights @ np.arange(paths.shape[1]))[:, None]
    centre = np.einsum("sp,spa->sa", weights, paths)
    slope = np.einsum("sp,spa->sa", weights * along, paths)
    slope /= (weights * along**2).sum(axis=1, keepdims=True)
    misses = paths - centre[:, None] - along[:, :, None] * slope[:, None]
    wobble = np.einsum("sp,spa->s", weights, misses**2)
    heading = slope / np.maximum(np.linalg.norm(slope, axis=1, keepdims=True), 1e-300)
    sideways = np.eye(paths.shape[2]) - heading[:, :, None] * heading[:, None]
    pull = np.exp(-wobble / (step / 2) ** 2)[:, None, None] * sideways
    onward, ends = np.roll(pull, -1, axis=0) * goes_on[:, None, None], paths[:, -1]
    force = (
        pull @ (centre - ends)[..., None] + onward @ (np.roll(centre, -1, axis=0) - ends)[..., None]
    )
    hold = trust[:, -1, None, None] * np.eye(paths.shape[2])
    return ends + np.linalg.solve(hold + pull + onward, force)[..., 0]


def locate(
    visits: np.ndarray, doubt: np.ndarray, subgoals: np.ndarray, sampled: np.ndarray, scatter: float
) -> Located:
    """Given the visits' points, the variance of each, and a guess at their `scatter`.

    `sampled` is `(samples, visits)` their clusters. Where those differ from the `subgoals`, the
    subgoal of a visit lies elsewhere, and that adds to the doubt.
    """
    weights, axes, counts = (
        1 / (1 + doubt / scatter**2),
        np.eye(visits.shape[1]),
        np.bincount(subgoals),
    )
    own = np.split(np.argsort(subgoals, kind="stable"), counts.cumsum()[:-1])

    def centres(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals = np.bincount(groups, weights).clip(1e-300)
        return np.array([np.bincount(groups, weights * x) / totals for x in visits.T]).T, totals

    def squares(rows: np.ndarray) -> np.ndarray:
        return np.array([rows[each].T @ rows[each] for each in own])

    points = centres(subgoals)[0]
    scatters = squares((visits - points[subgoals]) * np.sqrt(weights)[:, None])
    pooled = (np.trace(scatters.sum(axis=0)) / len(axes) + scatter**2) / (1 + (counts - 1).sum())
    degrees = (counts - 1 + _PSEUDO_VISITS)[:, None, None]
    spread, covariance = (scatters + _PSEUDO_VISITS * pooled * axes) / degrees, 0 * scatters
    for clusters in sampled:
        means, totals = centres(clusters)
        alone = np.bincount(subgoals, weights / totals[clusters])[:, None, None]
        covariance += squares((means[clusters] - points[subgoals]) * np.sqrt(weights)[:, None])
        covariance += alone * spread * degrees / (degrees - 2)  # The spread is an estimate, too.
    covariance /= len(sampled) * np.bincount(subgoals, weights)[:, None, None]
    return Located(points, covariance, spread)
