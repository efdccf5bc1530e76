"""From any source to a recording, with an account of what was understood."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.io import messages
from ddbnirl_gym.io.formats.sources import open_tables
from ddbnirl_gym.io.options import PER_SECOND, Options, flag
from ddbnirl_gym.io.roles import steps
from ddbnirl_gym.io.roles.lost import Finding, Samples, find_lost
from ddbnirl_gym.io.samples import Origin, samples_in
from ddbnirl_gym.problem import tracking, wording
from ddbnirl_gym.problem.bursts import evened
from ddbnirl_gym.problem.recording import Recording, unchecked

_WORTH_A_WARNING, _WORTH_ONE_EDGE_ON = 0.4, 0.1
"""The share of the motion that may lie outside the kept coordinates without a warning. It is less
where one of these hardly changes, as when y points up.
"""


class Reading(NamedTuple):
    """A recording, and how it came about.

    Attributes:
        dropped: For each reason, the positions of the samples that were dropped for it.
        outside: The share of the motion along coordinates that were left out, if there are any.
    """

    recording: Recording
    origin: Origin
    dropped: dict[str, np.ndarray]
    outside: float | None

    def summary(self) -> Iterator[str]:
        recording, unit = self.recording, self.origin.time_unit
        samples, tracked = sum(map(len, recording.points)), np.vstack(tracking.tracked(recording))
        yield f"Read {wording.count(len(recording), 'episode')}, {samples:,} samples."
        yield messages.roles(self.origin.roles)
        clocks = tracking.tracked_times(recording)
        intervals = np.concatenate([np.diff(times) for times in clocks])
        interval = (
            tracking.usual(intervals, 0.5)
            if intervals.all()
            else tracking.sampling_interval(clocks)
        )
        if "time" not in self.origin.roles:
            yield "Rate: unknown, as there is no clock; times are sample numbers."
        elif not intervals.any():
            yield "Rate: unknown, as the clock stands still."
        elif unit:
            rate = PER_SECOND[unit] / interval
            yield f"Rate: {rate:.4g} Hz, a sample every {interval:.4g} {unit}."
        else:
            yield f"Rate: a sample every {interval:.4g} in the units of the clock."
        ranges = zip(recording.axes, tracked.min(axis=0), tracked.max(axis=0), strict=True)
        yield f"Extent: {'; '.join(f'{a} {low:.7g} to {high:.7g}' for a, low, high in ranges)}."
        if centre := recording.projection:
            yield f"Metres count from longitude {centre[0]:.6f}, latitude {centre[1]:.6f}."
        if self.outside is not None:
            yield f"The plane leaves out {self.outside:.0%} of the motion."
        dropped = [f"{len(where):,} with {what}" for what, where in self.dropped.items()]
        yield f"Dropped samples: {'; '.join(dropped) or 'none'}."


def understand(source: Any, options: Options) -> Reading:
    """Whatever was guessed or dropped is also told in a warning."""
    given, origin = samples_in(open_tables(source, options, continuous=True))
    lost = given.missing.copy()
    dropped = {"no time": origin.timeless, "no position": given.points[np.flatnonzero(lost)]}
    for finding in find_lost(given, options):
        _tell(finding, given, origin)
        if finding.dropped:
            dropped[finding.what], lost[finding.samples] = given.points[finding.samples], True
    if lost.any():
        given.points[np.flatnonzero(lost)] = np.nan
    recording = _recording(given, origin, lost)
    _report_gaps(given, origin, lost)
    _note_oddities(given, origin, options)
    dropped = {what: where for what, where in dropped.items() if len(where)}
    return Reading(recording, origin, dropped, _share_outside(given, origin))


def _place(sample: int, given: Samples, origin: Origin, word: str = "row") -> str:
    episode = given.starts.searchsorted(sample, "right") - 1
    return f"{origin.sources[episode]}, {word} {origin.rows[sample]}"


def _tell(finding: Finding, given: Samples, origin: Origin) -> None:
    samples = wording.count(len(finding.samples), "sample")
    warnings.warn(
        f"{'dropped' if finding.dropped else 'kept'} {samples} with {finding.what}, first "
        f"{_place(finding.samples[0], given, origin)}; {finding.cure}",
        stacklevel=4,
    )


def _recording(given: Samples, origin: Origin, lost: np.ndarray) -> Recording:
    seen = ~np.logical_and.reduceat(lost, given.starts)
    if not seen.any():
        raise ValueError(f"{origin.sources[0]}: episode {origin.names[0]} has no position at all")
    if not seen.all():
        unseen = [origin.names[number] for number in np.flatnonzero(~seen)]
        warnings.warn(
            f"left out episodes with no position: {messages.listed(unseen)}", stacklevel=4
        )
    ends = np.append(given.starts[1:], len(lost))
    spans = given.starts[seen].tolist(), ends[seen].tolist()
    fields = given.points, given.times.copy()  # The times may still be the user's own.
    points, times = (list(map(field.__getitem__, map(slice, *spans))) for field in fields)
    names = list(itertools.compress(origin.names, seen))
    return unchecked(points, times, names, origin.axes, origin.projection)


def _report_gaps(given: Samples, origin: Origin, lost: np.ndarray) -> None:
    times = evened(given.times, given.points, given.starts)
    inner = tracking.gaps_in(lost, times, given.starts)
    ends = np.append(given.starts, np.append(given.starts[1:], len(lost)) - 1)
    ends = np.unique(ends[lost[ends]])
    places = [f"{_place(a, given, origin, 'rows')} to {origin.rows[b]}" for a, b in inner[:9]]
    places += [_place(end, given, origin) for end in ends[:9]]
    messages.report_gaps(places, len(inner) + len(ends))


def _note_oddities(given: Samples, origin: Origin, options: Options) -> None:
    notes = []
    if steps.keeps_jumping(given.points, given.starts):
        notes.append(
            "the path keeps jumping between places, as if several individuals were mixed, or "
            "one's fixes were sparse or noisy; "
            f"if a column tells them apart, choose it with {flag('episode')}; "
            f"if these are no positions, choose others with {flag('columns')}"
        )
    some = given.points[:: 1 + len(given.points) // 1000, :2]
    if options.geographic is None and not origin.projection and some.shape[1] == 2:
        size = np.sort(np.nanmax(np.abs(some), axis=0, initial=0))
        if size[0] <= 90 and 10 < size[1] <= 180 and 0 < steps.extent(some) < 0.05 * size[1]:
            notes.append(f"these may be degrees; if so, {flag('geographic')} projects them")
    for note in notes:
        warnings.warn(f"{origin.sources[0]}: {note}", stacklevel=4)


def _share_outside(given: Samples, origin: Origin) -> float | None:
    if origin.travel is None:
        return None
    share = float(origin.travel[0] / (origin.travel[1] or 1))
    sizes = [steps.extent(axis[:, None]) for axis in given.points.T]
    if share > (_WORTH_ONE_EDGE_ON if min(sizes) < max(sizes) / 10 else _WORTH_A_WARNING):
        warnings.warn(
            f"{'most' if share > 0.5 else 'much'} of the motion ({share:.0%}) "
            f"is left out, as it lies outside {' and '.join(origin.axes)}; {flag('columns')} "
            'chooses another plane, and `ddbnirl segment` (dimensions="all" in Python) keeps all',
            stacklevel=4,
        )
    return share
