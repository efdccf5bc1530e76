"""Where subgoals lie, given the points at which they were visited."""

from typing import NamedTuple

import numpy as np

_PSEUDO_VISITS = 3.0
"""The weight of the other subgoals' scatter in the estimate of each one's."""


class Place(NamedTuple):
    """For each subgoal.

    Attributes:
        covariance: `(subgoals, axes, axes)` the doubt about its `point`.
        spread: Likewise, that of one visit about the point.
    """

    point: np.ndarray
    covariance: np.ndarray
    spread: np.ndarray


def lined_up(paths: np.ndarray, goes_on: np.ndarray, step: float) -> np.ndarray:
    """The ends of `(segments, points, axes)`, each drawn towards the lines that lead in and out.

    A straight way tells where its end lies to the side, and averages out the mover's wobble.
    """
    along = np.linspace(-1, 1, paths.shape[1])
    centre, slope = paths.mean(axis=1), np.einsum("p,spa->sa", along, paths) / (along @ along)
    wobble = ((paths - centre[:, None] - along[:, None] * slope[:, None]) ** 2).sum(axis=2).mean(axis=1)
    heading = slope / np.maximum(np.linalg.norm(slope, axis=1, keepdims=True), 1e-300)
    sideways = np.eye(paths.shape[2]) - heading[:, :, None] * heading[:, None]
    pull = np.exp(-wobble / (step / 2) ** 2)[:, None, None] * sideways
    onward, ends = np.roll(pull, -1, axis=0) * goes_on[:, None, None], paths[:, -1]
    force = pull @ (centre - ends)[..., None] + onward @ (np.roll(centre, -1, axis=0) - ends)[..., None]
    return ends + np.linalg.solve(np.eye(paths.shape[2]) + pull + onward, force)[..., 0]


def locate(visits: np.ndarray, doubt: np.ndarray, subgoals: np.ndarray, scatter: float) -> Place:
    """`doubt` is the variance of each visit's own position, and `scatter` a guess at the spread."""
    weights, axes = 1 / (1 + doubt / scatter**2), np.eye(visits.shape[1])
    totals, counts = np.bincount(subgoals, weights), np.bincount(subgoals)
    points = (
        np.array([np.bincount(subgoals, weights * axis) for axis in visits.T]).T / totals[:, None]
    )
    residuals = (visits - points[subgoals]) * np.sqrt(weights)[:, None]
    squares = np.array([(own := residuals[subgoals == n]).T @ own for n in range(len(points))])
    pooled = (squares.sum(axis=0) + scatter**2 * axes) / (1 + (counts - 1).sum())
    pooled = (pooled + axes * np.trace(pooled) / len(axes)) / 2
    spread = (squares + _PSEUDO_VISITS * pooled) / (counts - 1 + _PSEUDO_VISITS)[:, None, None]
    return Place(points, spread / totals[:, None, None], spread)
