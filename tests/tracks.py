"""Simulated paths, for the tests of the readers to write in many shapes."""

import contextlib
import warnings

import numpy as np
import pandas as pd

import ddbnirl_gym as dg

TIMES = np.arange(60) / 20


def walk(seed, samples=60, dimensions=2):
    """A smooth curve of about unit length, somewhere in a box of side 10."""
    rng, along = np.random.default_rng(seed), np.linspace(0, 1, samples)[:, None]
    bend, phase, start = rng.uniform((1, 0, 1), (3, 6, 9), (dimensions, 3)).T
    return (start + 0.5 * np.sin(bend * along + phase) + 0.2 * along).round(5)


def crowd(count=3, samples=60, **renamed):
    frames = [
        pd.DataFrame({"who": n + 1, "t": np.arange(samples) / 20, "x": path[:, 0], "y": path[:, 1]})
        for n, path in enumerate(walk(seed, samples) for seed in range(count))
    ]
    return pd.concat(frames, ignore_index=True).rename(columns=renamed)


def write(folder, *rows, columns=(), delimiter=",", name="data.csv"):
    """Some lines as they are, and then a line for each entry of the columns."""
    data = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    (folder / name).write_text("\n".join([*rows, *data]) + "\n", encoding="utf-8")
    return folder / name


@contextlib.contextmanager
def silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def read(source, **options):
    """The recording, and all that was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("error", FutureWarning)  # The commands would print it as a note.
        recording = dg.read_recording(source, **options)
    return recording, "\n".join(str(w.message) for w in caught if w.category is UserWarning)


def lost(recording):
    return np.flatnonzero(np.isnan(np.vstack(recording.points)).any(axis=1)).tolist()
