"""Frames that pandas wrote to HDF5. Its own reader would unpickle their attributes unasked."""

import pickle
import pickletools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ddbnirl_gym.io.formats.archives import PickleError
from ddbnirl_gym.io.formats.records import native

Load = Callable[[Any], np.ndarray]


def holds_a_frame(group: Any) -> bool:
    return _text(group, "pandas_type") in ("frame", "frame_table")


def frame(group: Any, load: Load, path: Path, allow_pickle: bool) -> pd.DataFrame:
    def decoded(content: bytes) -> Any:
        try:
            return _literal(content)
        except _NoLiteralError:
            if not allow_pickle:
                raise PickleError(path) from None
            return pickle.loads(content)

    read = _table if "table" in group else _fixed
    return read(group, load, decoded)


def _table(group: Any, load: Load, decoded: Callable[[bytes], Any]) -> pd.DataFrame:
    node = group["table"]
    columns: dict[Any, np.ndarray] = {}
    rows = load(node)
    for field in decoded(group.attrs["values_cols"]):
        block = _typed(rows[field].reshape(len(rows), -1), _text(node, f"{field}_dtype"))
        columns |= dict(zip(decoded(node.attrs[f"{field}_kind"]), block.T, strict=True))
    order = decoded(group.attrs["non_index_axes"])[0][1]
    index = _typed(rows["index"], _text(node, "index_kind"))
    return pd.DataFrame({name: columns[name] for name in order}, index)


def _fixed(group: Any, load: Load, decoded: Callable[[bytes], Any]) -> pd.DataFrame:
    def labels(key: str) -> pd.Index:
        if _text(group, f"{key}_variety") != "multi":
            return level(group[key])
        parts = range(group.attrs[f"{key}_nlevels"])
        return pd.MultiIndex.from_arrays(
            [level(group[f"{key}_level{n}"])[load(group[f"{key}_label{n}"])] for n in parts]
        )

    def level(node: Any) -> pd.Index:
        name = _text(node, "name")
        return pd.Index(values(node, "kind"), name=None if name in ("", "N.") else name)

    def values(node: Any, kind: str) -> np.ndarray:
        if _text(node, "PSEUDOATOM") == "object":
            return decoded(load(node)[0].tobytes())
        return _typed(load(node), _text(node, kind))

    index = labels("axis1")
    columns: dict[Any, np.ndarray] = {}
    for block in range(group.attrs["nblocks"]):
        held = values(group[f"block{block}_values"], "value_type").reshape(len(index), -1)
        columns |= dict(zip(labels(f"block{block}_items"), held.T, strict=True))
    return pd.DataFrame({name: columns[name] for name in labels("axis0")}, index)


def _text(node: Any, attribute: str) -> str:
    value = node.attrs.get(attribute)
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return text if isinstance(text, str) else ""


def _typed(values: np.ndarray, kind: str) -> np.ndarray:
    values = native(values)
    if time := re.match(r"(datetime64|timedelta64)(?:\[(\w+))?", kind):
        return values.view(f"{time[1]}[{time[2] or 'ns'}]")
    return values


class _NoLiteralError(ValueError):
    """A pickle holds more than lists and tuples of text and numbers."""


def _literal(content: bytes) -> Any:
    """Spelled out from the listing of a pickle, so that nothing in it is run."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}
    for code, argument, _ in pickletools.genops(bytes(content)):
        if code.name in ("UNICODE", "STRING", "INT", "LONG", "FLOAT", "NONE"):
            stack.append(argument)
        elif code.name == "MARK":
            marks.append(len(stack))
        elif code.name in ("LIST", "TUPLE"):
            start = marks.pop()
            stack[start:] = [stack[start:] if code.name == "LIST" else tuple(stack[start:])]
        elif code.name == "APPEND":
            stack[-2].append(stack.pop())
        elif code.name == "PUT":
            memo[argument] = stack[-1]
        elif code.name == "GET":
            stack.append(memo[argument])
        elif code.name != "STOP":
            raise _NoLiteralError
    return stack.pop()
