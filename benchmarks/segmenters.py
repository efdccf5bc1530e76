"""Rivals that cut paths into segments. Each gives the first samples of a path's new segments."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks


def filled(path):
    seen = np.flatnonzero(~np.isnan(path).any(axis=1))
    return PchipInterpolator(seen, path[seen])(np.arange(len(path)).clip(seen[0], seen[-1]))


def smoothed(path, width):
    return gaussian_filter1d(path, width, axis=0, mode="nearest") if width else path


def speed_minima(path, width, prominence):
    speed = np.linalg.norm(np.gradient(smoothed(path, width), axis=0), axis=1)
    return find_peaks(-speed, prominence=prominence * speed.max())[0]


def douglas_peucker(path, width, tolerance):
    """The distance is to the chord as a line segment, so that a way there and back is cut."""
    path, cuts, pending = smoothed(path, width), [], [(0, len(path) - 1)]
    while pending:
        first, last = pending.pop()
        inner, chord = path[first:last] - path[first], path[last] - path[first]
        along = (inner @ chord / (chord @ chord + 1e-30)).clip(0, 1)
        away = np.linalg.norm(inner - along[:, None] * chord, axis=1)
        if away.max() > tolerance:
            cuts.append(cut := first + away.argmax())
            pending += [(first, cut), (cut, last)]
    return np.sort(np.array(cuts, int))


def change_points(path, signal, penalty):
    """`ruptures` on the velocity, on its direction, or on the speed, scaled to unit variance."""
    import ruptures

    velocity = np.gradient(smoothed(path, 2), axis=0)
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    values = {"velocity": velocity, "direction": velocity / (speed + 1e-12), "speed": speed}[signal]
    values = values / np.sqrt(values.var(axis=0).sum())
    return np.array(
        ruptures.KernelCPD("linear", min_size=5).fit(values).predict(pen=penalty)[:-1], int
    )


def clustered(paths, cuts, radius):
    """A label for every sample and a point for each label: segments that end close together."""
    stops = [np.append(each, len(path)) for path, each in zip(paths, cuts, strict=True)]
    ends = np.vstack(
        [path[np.minimum(each, len(path) - 1)] for path, each in zip(paths, stops, strict=True)]
    )
    groups = (
        fcluster(linkage(ends, "average"), radius, "distance") - 1
        if len(ends) > 1
        else np.zeros(1, int)
    )
    points = np.array([ends[groups == group].mean(axis=0) for group in range(groups.max() + 1)])
    return groups.repeat(np.concatenate([np.diff(each, prepend=0) for each in stops])), points
