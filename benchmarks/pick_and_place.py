"""The real pick-and-place runs, their labels, and the scores of docs/results.md."""

import json
import warnings
from typing import NamedTuple

import numpy as np
from protocols import DATA, adjusted_rand_index

import ddbnirl_gym as dg

PLACES = (0, 1, 2, 1, 0, 3)
"""Where the six movements end: shelf, table, rest, table, shelf, a second rest."""

RATE, SLACK = 60, 0.2


class Runs(NamedTuple):
    """`movements` holds, for each run, the first and the last sample of each of its six."""

    recording: dg.Recording
    movements: list


def load(data=DATA, point="Hand top"):
    files = sorted((data / "pick-and-place").glob("*.tsv"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        recording = dg.read_recording(files, dimensions="all", point=point)
        frames = dg.read_recording(files, point=point, time="Frame").times
    movements = []
    for file, numbers in zip(files, frames, strict=True):
        labels = json.loads(file.with_name(f"{file.stem}_manually_segmented.json").read_text())
        whole = [each for each in labels if not each["label"].endswith(("_part", "idle"))]
        spans = np.array(sorted((each["start index"], each["end index"]) for each in whole))
        movements.append((spans - int(numbers[0])).clip(0, len(numbers) - 1))
    return Runs(recording, movements)


def with_gaps(runs, size, seed):
    """With about 15% of the samples lost, `size` at a time."""
    rng, paths = np.random.default_rng(seed), [path.copy() for path in runs.recording.points]
    for path in paths:
        for first in rng.integers(1, len(path) - size, round(0.15 * len(path) / size)):
            path[first : first + size] = np.nan
    return runs._replace(recording=dg.Recording(paths, runs.recording.times))


def boundary_f1(cuts, movements):
    """`cuts` are the first samples of new segments, for each run."""
    slack, hits, misses, false = SLACK * RATE, 0, 0, 0
    for found, spans in zip(map(np.asarray, cuts), movements, strict=True):
        excused = (abs(found - spans[0, 0]) <= slack) | (abs(found - spans[-1, 1]) <= slack)
        for stretch in np.sort(np.column_stack([spans[:-1, 1], spans[1:, 0]])):
            inside = np.flatnonzero((found >= stretch[0] - slack) & (found <= stretch[1] + slack))
            hits, misses, excused[inside[:2]] = (
                hits + any(inside >= 0),
                misses + (not inside.size),
                True,
            )
        false += np.count_nonzero(~excused)
    return 2 * hits / (2 * hits + misses + false)


def scores(runs, labels, points, cuts=None):
    """Boundary F1, agreement and error, of a label for each sample and a point for each label."""
    labels = np.split(labels, np.cumsum([len(path) for path in runs.recording.points])[:-1])
    found, true, errors = [], [], []
    for path, own, spans in zip(runs.recording.points, labels, runs.movements, strict=True):
        for (first, last), place in zip(spans, PLACES, strict=True):
            found.append(own[first:last])
            true.append(np.full(last - first, place))
            if not np.isnan(path[last]).any():  # The marker may be hidden there.
                errors.append(np.linalg.norm(points[own[first:last]] - path[last], axis=1))
    cuts = cuts or [np.flatnonzero(np.diff(own)) + 1 for own in labels]
    agreement = adjusted_rand_index(np.concatenate(found), np.concatenate(true))
    return boundary_f1(cuts, runs.movements), agreement, np.concatenate(errors).mean()
