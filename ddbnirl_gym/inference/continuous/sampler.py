"""Chains over the segments of a recording."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.chains import ChainState, Samples, Schedule
from ddbnirl_gym.inference.continuous import moves
from ddbnirl_gym.inference.continuous.moves import Chain, Evidence
from ddbnirl_gym.inference.continuous.places import Places
from ddbnirl_gym.inference.continuous.waypoints import Waypoints

_ROUNDS_TIMES_WAYPOINTS = 4000
_MOST_AXES = 12
_MOST_INERTIA, _MOST_BETA, _STEADINESS = 50.0, (20.0, 400.0), (0.7, 0.8)
"""A smooth path must not make a subgoal of every kink or bow. Only where the speed is steady, and
so tells nothing, does a slight one count.
"""

_LEAST_BETA, _BOWING = (0.3, 2.0), (2.3, 3.0)
"""With a small β, inertia explains a loop with no subgoal. So it is allowed only where the mover
shows its subgoals by stopping, and the ways between are bows, as where it lifts a thing.
"""


class SegmentSampler(NamedTuple):
    """A sample's `goals` are its segments, as rows of their last waypoint and their cluster.

    Attributes:
        values: Where the parameters start.
    """

    data: Evidence
    values: np.ndarray

    @classmethod
    def of(
        cls, waypoints: Waypoints, step: float, scatter: float, beta: float | None
    ) -> "SegmentSampler":
        """`scatter` is that of a subgoal's visits along one axis."""
        points = in_own_axes(waypoints.points / step)
        slowing, starts = (
            np.round(waypoints.slowing**2 * moves.LEVELS + 1e-6).astype(np.int64),
            waypoints.starts,
        )
        inner = np.delete(slowing, np.append(starts[:-1], starts[1:] - 1))
        values, free = moves.PRIOR_CENTRES.copy(), np.ones(len(moves.NAMES), bool)
        if beta is not None:
            values[moves.BETA], free[moves.BETA] = np.log(beta), False
        most_beta = np.exp(np.interp(waypoints.steadiness(), _STEADINESS, np.log(_MOST_BETA)))
        least_beta = np.exp(np.interp(waypoints.bowing(), _BOWING, np.log(_LEAST_BETA)))
        data = Evidence(
            points,
            waypoints.arc() / step,
            waypoints.bend,
            slowing,
            (scatter**2 + waypoints.blur**2) / step**2,
            starts,
            np.bincount(inner, minlength=moves.LEVELS + 1),
            free,
            np.array([np.log(least_beta), -np.inf, -np.inf, 0.0, -np.inf]),
            np.array([np.log(most_beta), np.log(_MOST_INERTIA), np.inf, np.inf, np.inf]),
        )
        return cls(data, values)

    @property
    def thin(self) -> int:
        return int(np.clip(_ROUNDS_TIMES_WAYPOINTS // len(self.data.arc), 1, 8))

    @property
    def tunes(self) -> bool:
        return False

    def start(self, rng: np.random.Generator, state: ChainState) -> Chain:
        """New chains cut at stops and turns, each with its own idea of how marked they must be."""
        data = self.data
        places = Places.empty(prior_variance(data.points, data.variance.min()))
        if state:
            chain = Chain(state["ends"].copy(), state["values"].copy(), places)
        else:
            marked = np.maximum(data.slowing / moves.LEVELS, data.bend) > rng.uniform(0.3, 0.8)
            marked[data.starts[:-1]], marked[data.starts[1:] - 1] = False, True
            chain = Chain(marked - 1, self.values.copy(), places)
        moves.seat(rng, data, chain, not state)
        return chain

    def advance(self, rng: np.random.Generator, chain: Chain, schedule: Schedule) -> Samples:
        count = schedule.warmup + schedule.draws
        trace, segments = np.empty((count, 2 + len(moves.NAMES))), []
        for row in trace:
            moves.advance(rng, self.data, chain, schedule.thin, row)
            ends, row[2:] = np.flatnonzero(chain.ends >= 0), chain.values
            clusters = (chain.places.visits > 0).cumsum() - 1
            segments.append(np.column_stack([ends, clusters[chain.ends[ends]]]).astype(np.int32))
        logs = 2 + np.array([moves.BETA, moves.INERTIA, moves.NOVELTY])
        trace[:, logs] = np.exp(trace[:, logs])
        names = ("log_likelihood", "n_clusters", *moves.NAMES)
        samples = {f"trace/{name}": column for name, column in zip(names, trace.T, strict=True)}
        return samples | {
            "sizes": np.array(list(map(len, segments))),
            "goals": np.concatenate(segments),
        }

    def state(self, chain: Chain) -> ChainState:
        return {"ends": chain.ends, "values": chain.values}


def prior_variance(points: np.ndarray, least: float) -> np.ndarray:
    """Of a subgoal's position along each axis."""
    return 1.5 * points.var(axis=0) + least


def in_own_axes(points: np.ndarray) -> np.ndarray:
    """Centred, along the principal axes, and without those along which nothing happens."""
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(points))
    kept = np.clip(np.count_nonzero(variances > 0.25**2), 1, _MOST_AXES)
    return np.ascontiguousarray(centred @ axes[:, -kept:])
