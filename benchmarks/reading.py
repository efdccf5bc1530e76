"""The time to read a million simulated rows, over that of `pandas.read_csv` on the same file."""

import argparse
import itertools
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

import ddbnirl_gym as dg

ROWS, REPEATS = 1_000_000, 51


def walkers(count):
    rng, steps = np.random.default_rng(0), ROWS // count
    points = rng.normal(size=(count, steps, 3)).cumsum(axis=1) + rng.uniform(0, 500, (count, 1, 3))
    frame = pd.DataFrame(points.reshape(-1, 3).round(4), columns=[*"xyz"])
    frame.insert(0, "t", np.tile(np.arange(steps) / 100, count))
    frame.insert(0, "id", np.arange(count).repeat(steps))
    return frame


def files():
    one, many = walkers(1).drop(columns="id"), walkers(100)
    yield "one path: t, x, y", one.drop(columns="z")
    yield "100 episodes in 3-D", (episodes := many.rename(columns={"id": "episode"}))
    yield "a flag for the last step", many.drop(columns="id").assign(done=many["t"] == 99.99)
    yield "100 interleaved individuals", many.sort_values("t", kind="stable")
    crowd = walkers(10_000).assign(t=lambda rows: rows["t"] + rows["id"]).round(4)
    yield "10,000 passers-by", crowd
    yield "100,000 episodes", walkers(100_000).rename(columns={"id": "episode"})
    yield "a clock that starts again", many.drop(columns="id")
    yield "shuffled rows", one.sample(frac=1, random_state=0)
    yield "names for individuals", many.assign(id=many["id"].map("bird {}".format))
    yield "ISO dates", one.assign(t=pd.to_datetime(one["t"] + 1.7e9, unit="s").dt.round("ms"))
    yield "degrees", one[["t"]].assign(lat=52 + one["y"] / 1e5, lon=13 + one["x"] / 1e5).round(7)
    minute, second = np.divmod(np.arange(ROWS), 60)
    parts = {"hour": minute // 60, "minute": minute % 60, "second": second}
    yield "a time in parts", one[["x", "y"]].assign(**parts)
    yield (
        "vectors as text",
        one[["t"]].assign(position=list(map(str, one[[*"xy"]].values.tolist()))),
    )
    north, west = ((one[axis] / 1e5 + 52).map("{:.7f}".format) for axis in "yx")
    yield "degrees with a letter", one[["t"]].assign(lat=north + "N", lon=west + "W")
    yield "thousands with commas", one.assign(x=(one["x"] + 5000).map("{:,.2f}".format))
    yield "minutes and seconds", one.assign(t=list(map("{}:{:02}".format, minute, second)))
    one.loc[::1000, ["x", "y"]] = 65535
    yield "1,000 sentinels", one
    episodes.loc[::100, [*"xyz"]] = np.nan
    yield "blanks in 1% of the rows", episodes
    phases = np.resize(np.repeat(["reach", "grasp", "carry", "rest"], 2500), ROWS)
    yield "blanks, and a label", episodes.assign(phase=phases)


def with_text_clocks():
    """And the layouts, as `read_csv` leaves such times as text unless it is told them."""
    plane, steps, excel = walkers(1)[["x", "y"]], np.arange(ROWS), "%m/%d/%Y %I:%M:%S %p"
    herd = plane.assign(id=steps // 10_000)
    for name, frame, times, layout in (
        ("times of day", plane, steps, "%H:%M:%S"),
        ("AM and PM", plane, steps, excel),
        ("100 animals, once an hour", herd, steps % 10_000 * 3600 + steps % 997, excel),
    ):
        text = pd.to_datetime(times + 1.7e9, unit="s").strftime(layout)
        unpadded = text.str.replace(r"(?<![:\d])0(?=\d)", "", regex=True)
        yield name, frame.assign(time=unpadded), layout


def in_arrays(folder, count=5000):
    """The rows of one table as files of arrays, each with what merely loads it."""
    (frame := walkers(count)).to_csv(folder / "data.csv", index=False)
    stack = frame[[*"txyz"]].to_numpy().reshape(count, -1, 4)
    np.save(folder / "stack.npy", stack[..., 1:])
    np.savez(folder / "columns.npz", **dict(zip("txyz", np.moveaxis(stack, 2, 0), strict=True)))
    np.savez(folder / "arrays.npz", **{f"run{n}": each[:, 1:] for n, each in enumerate(stack)})
    with h5py.File(folder / "groups.h5", "w") as file:
        for n, each in enumerate(stack):
            file[f"run{n}/position"], file[f"run{n}/time"] = each[:, 1:], each[:, 0]
    yield "stack.npy", np.load
    yield from ((name, lambda path: dict(np.load(path))) for name in ("columns.npz", "arrays.npz"))
    yield "groups.h5", lambda path: [a[()] for g in h5py.File(path).values() for a in g.values()]


def seconds(work, path):
    began = time.perf_counter()
    work(path)
    return time.perf_counter() - began


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for name, frame, *layouts in itertools.chain(files(), with_text_clocks()):
            frame.to_csv(path := Path(folder) / "data.csv", index=False)
            runs = [
                [seconds(r, path) for r in (dg.read_recording, pd.read_csv)] for _ in range(REPEATS)
            ]
            ours, peer = np.median(runs, axis=0)
            print(f"{name:<30}{ours:.2f} s, {ours / peer:.2f} times pandas {pd.__version__}")
            for layout in layouts:
                parsing = partial(pd.read_csv, parse_dates=["time"], date_format=layout)
                peer = np.median([seconds(parsing, path) for _ in range(5)])
                print(f"{'  if pandas reads the times':<38}{ours / peer:.2f} times")
        for name, load in in_arrays(folder := Path(folder)):
            works = (dg.read_recording, name), (pd.read_csv, "data.csv"), (load, name)
            runs = [[seconds(work, folder / file) for work, file in works] for _ in range(5)]
            ours, peer, bare = np.median(runs, axis=0)
            print(
                f"{name:<30}{ours:.2f} s, {ours / peer:.2f} times; loading alone {bare / peer:.2f}"
            )
