"""Arrays that are passed for positions, and that hold more or lie another way round."""

from collections.abc import Sequence

import numpy as np

from ddbnirl_gym.problem.recording import Recording, is_lost

_EPISODES_TO_JUDGE_BY, _FEWEST_SAMPLES = 20, 10


def mixup(recording: Recording) -> str | None:
    """What seems to have gone wrong, with its cure."""
    paths, width = recording.points, len(recording.axes)
    longest = max(map(len, paths))
    if width > max(longest, _FEWEST_SAMPLES):
        return (
            f"the episodes have {width} coordinates and at most {longest} samples: "
            "if a row is a coordinate, transpose each"
        )
    if _run_across(paths):
        return (
            f"each of the {len(paths)} episodes goes on where the one before was: "
            "if the first axis is the time, give points.swapaxes(0, 1)"
        )
    some = [path[~is_lost(path)] for path in paths[:_EPISODES_TO_JUDGE_BY]]
    if not (some := [path for path in some if len(path) > _FEWEST_SAMPLES]):
        return None
    even = np.all([_rise_evenly(path) for path in some], axis=0)
    moving = np.any([np.ptp(path, axis=0) for path in some], axis=0)
    if even.sum() == 1 < moving.sum():
        return (
            f"coordinate {even.argmax()} rises evenly, as a clock does: if it is one, "
            "leave it out of the points, and give it as Recording(points, times)"
        )
    if moving[(kept := max(before_the_rates(path.T) for path in some)) :].any():
        return (
            f"the coordinates from {kept} on look like velocities, and count as places: "
            f"give the first {kept} alone"
        )
    return None


def before_the_rates(columns: Sequence[np.ndarray] | np.ndarray) -> int:
    """How many of them come before their velocities, and perhaps the rates of those; or all."""
    for kept in (size for size in (3, 2) if len(columns) in (2 * size, 3 * size)):
        if all(map(_is_rate_of, columns[kept : 2 * kept], columns)):
            return kept
    return len(columns)


def _is_rate_of(rate: np.ndarray, values: np.ndarray) -> bool:
    """Over a twentieth of the episode at a time, so that noise does not hide it."""
    stride = 1 + len(values) // 20
    change, summed = np.diff(values[::stride]), np.diff(np.nancumsum(rate)[::stride])
    overlap, sizes = np.nansum(change * summed), np.nansum(change**2) * np.sum(summed**2)
    return len(values) > _FEWEST_SAMPLES and overlap >= 0.95 * np.sqrt(sizes)


def _run_across(paths: list[np.ndarray]) -> bool:
    """Whether many short episodes of one length are far more like the next than like others,
    and than their own samples are.
    """
    size = len(paths[0])
    if len(paths) < max(size, _FEWEST_SAMPLES) or size < 2 or set(map(len, paths)) != {size}:
        return False
    stack, half = np.array(paths), len(paths) // 2
    near, far, within = (
        np.nansum(np.abs(each)) / each.size
        for each in (np.diff(stack, axis=0), stack[half:] - stack[:-half], np.diff(stack, axis=1))
    )
    return bool(3 * near < min(far, within))


def _rise_evenly(path: np.ndarray) -> np.ndarray:
    """For each coordinate."""
    moves = np.diff(path, axis=0)
    usual = np.median(moves, axis=0)
    return (moves >= 0).all(axis=0) & ((np.abs(moves - usual) < usual / 5).mean(axis=0) > 0.9)
