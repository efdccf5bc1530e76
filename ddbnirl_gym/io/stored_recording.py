"""A recording as the file of a saved agent holds it: some JSON, and some arrays."""

from typing import Any

import numpy as np

from ddbnirl_gym.problem.geography import Projection
from ddbnirl_gym.problem.recording import Recording


def pack(recording: Recording) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    described = {name: getattr(recording, name) for name in ("names", "axes", "projection")}
    fields = {name: getattr(recording, name) for name in ("points", "times", "subgoals")}
    arrays = {name: np.concatenate(each) for name, each in fields.items() if each is not None}
    return described, arrays | {"lengths": np.array(list(map(len, recording.points)))}


def unpack(described: dict[str, Any], arrays: dict[str, np.ndarray]) -> Recording:
    cuts = arrays["lengths"].cumsum()[:-1]
    fields = {name: np.split(each, cuts) for name, each in arrays.items() if name != "lengths"}
    recording = Recording(**fields, names=described["names"], axes=described["axes"])
    recording.projection = described["projection"] and Projection(*described["projection"])
    return recording
