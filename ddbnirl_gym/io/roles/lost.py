"""Samples that show where the tracker went astray, and not where anything was."""

from typing import NamedTuple

import numpy as np

from ddbnirl_gym.io.options import Options, flag
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.jumps import astray, find_jumps
from ddbnirl_gym.io.roles.markers import find_markers
from ddbnirl_gym.io.roles.trail import Trail

_MIN_LIKELIHOOD = 0.5
_WORTH_A_NOTE = 0.1
"""Of the extent, how long a jump that is kept must be to be mentioned."""


class Samples(NamedTuple):
    """Episodes, laid end to end.

    Attributes:
        missing: Whether each sample lacks a coordinate.
        marked: Whether the file has a value there that may stand for lost tracking.
        lengths: Of the steps; NaN from one episode to the next.
    """

    points: np.ndarray
    missing: np.ndarray
    marked: np.ndarray
    times: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    likelihood: np.ndarray | None

    def without(self, lost: np.ndarray) -> Trail:
        return Trail.of(self.points, self.starts, self.lengths, lost)


class Finding(NamedTuple):
    """Some samples, what is wrong with them, and how the user can say otherwise."""

    samples: np.ndarray
    what: str
    cure: str
    dropped: bool = True


def find_lost(given: Samples, options: Options) -> list[Finding]:
    """Each rule sees what the one before has left."""
    lost, findings, keep = given.missing.copy(), [], f"{flag('keep_all')} keeps them"

    def found(samples: np.ndarray, what: str, cure: str) -> bool:
        if len(samples := samples[~lost[samples]]):
            findings.append(Finding(samples, what, f"{cure}, and {keep}"))
            lost[samples] = True
        return bool(len(samples))

    if options.keep_all:
        return []
    if given.likelihood is not None:
        least = least_likelihood(options)
        what, cure = f"a likelihood under {least:g}", f"{flag('min_likelihood')} sets that"
        found(np.flatnonzero(given.likelihood < least), what, cure)
    what, cure = "a value that marks lost tracking", f"{flag('sentinel')} names that value"
    if options.sentinel is not None:
        found(np.flatnonzero(given.marked), what, cure)
    path = given.without(lost)
    markers, sure = find_markers(given.marked & ~lost, path)
    if sure and found(markers, what, cure):
        path = given.without(lost)
    jumps, cure = (
        find_jumps(given.times, path, options.max_speed),
        f"{flag('max_speed')} sets the limit",
    )
    away = astray(path, jumps, by_chance=options.max_speed is None)
    one_way = np.setdiff1d(jumps, np.append(away, away - 1))
    if options.max_speed is None:
        found(path.samples[away], "an impossible jump", cure)
    else:
        found(path.samples[np.union1d(away, one_way + 1)], "too fast a step", cure)
    if (doubtful := markers[~lost[markers]]).size:
        cure = f"if it is no real place, give it to {flag('sentinel')}"
        findings.append(Finding(doubtful, "a value that may mark lost tracking", cure, False))
    if options.max_speed is not None:
        return findings
    if (one_way := one_way[path.lengths[one_way] > _WORTH_A_NOTE * steps.extent(path.points)]).size:
        cure = (
            f"if a new episode begins there, name its column with {flag('episode')}; if the "
            f"tracker slipped, {flag('max_speed')} makes each a gap"
        )
        findings.append(Finding(path.samples[one_way + 1], "a jump", cure, False))
    return findings


def least_likelihood(options: Options) -> float:
    return _MIN_LIKELIHOOD if options.min_likelihood is None else options.min_likelihood
