"""The values of a Gymnasium space as flat vectors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ddbnirl_gym.problem import limits

Tree = dict[str, Any]
"""A space as JSON: `{"dict": {...}}`, `{"tuple": [...]}`, or the description of a leaf."""

UNBOUNDED = 1e30
"""Many spaces give the largest float for infinity, as CartPole's did before Gymnasium 1."""


class Leaf(NamedTuple):
    """One number, array or text within a value. `span` is its place in the vector."""

    path: tuple[Any, ...]
    kind: str
    shape: tuple[int, ...]
    span: slice

    def within(self, value: Any) -> Any:
        for key in self.path:
            value = value[key]
        return value


class Coding:
    """Attributes:
    low, high: The bounds of each entry of a vector.
    whole: Which entries the space says are whole numbers.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree, self.leaves, nodes = tree, list[Leaf](), list(_leaves(tree, ()))
        ends = np.cumsum([0, *(len(node["low"]) for _, node in nodes)]).tolist()
        for (path, node), start, end in zip(nodes, ends, ends[1:], strict=False):
            self.leaves.append(Leaf(path, node["kind"], tuple(node["shape"]), slice(start, end)))
        self.low, self.high = (
            np.concatenate([node[side] for _, node in nodes], dtype=np.float64)
            for side in ("low", "high")
        )
        self.whole = np.repeat(["float" not in node["dtype"] for _, node in nodes], np.diff(ends))

    @classmethod
    def of(cls, space: spaces.Space, name: str) -> "Coding":
        return cls(_tree(space, name))

    @property
    def size(self) -> float:
        """How many values the space holds; infinite if that is beyond counting."""
        digits = np.log10(self.high - self.low + 1).sum()
        return round(10**digits) if self.whole.all() and digits < 15 else math.inf

    @property
    def form(self) -> Any:
        """Equal for spaces that differ only in precision, or in how they say "no bound"."""

        def plain(node: Tree) -> Any:
            bounds = np.clip([node["low"], node["high"]], -UNBOUNDED, UNBOUNDED).astype(np.float32)
            return node["kind"], node["shape"], "float" in node["dtype"], bounds.tolist()

        return _build(self.tree, plain)

    def vector(self, value: Any) -> np.ndarray:
        """A copy, since some environments hand out the same array each step."""
        vector = np.zeros(len(self.low))
        for leaf in self.leaves:
            part = leaf.within(value)
            if leaf.kind == "text":
                vector[leaf.span][: len(part)] = [ord(letter) for letter in part]
            else:
                vector[leaf.span] = np.asarray(part).reshape(leaf.span.stop - leaf.span.start)
        return vector

    def vectors(self, episode: Any) -> np.ndarray:
        """`(steps, entries)`. Among arrays of flags, a number stands for a one-hot one."""
        width = len(self.low)
        if self.abbreviates(episode):
            return np.eye(width)[episode]
        return np.reshape([self.vector(value) for value in episode], (-1, width))

    def abbreviates(self, episode: Any) -> bool:
        numbers = isinstance(episode, np.ndarray) and episode.ndim == 1
        flags = "kind" in self.tree and len(self.low) > 1 and (self.high == 1).all()
        return bool(numbers and flags and ((episode >= 0) & (episode < len(self.low))).all())

    def checked(self, value: Any, what: str) -> np.ndarray:
        """The vector of a value that must belong to the space. Floats may overshoot its bounds."""
        try:
            vector = self.vector(value)
        except (LookupError, TypeError, ValueError):
            example = self.value(np.clip(0, self.low, self.high))
            raise ValueError(
                f"{what} {value!r:.80} does not have the form of the environment's, "
                f"which is like {example!r:.80}"
            ) from None
        inside = (vector >= self.low) & (vector <= self.high) & (vector == np.floor(vector))
        if not (np.isfinite(vector) & (inside | ~self.whole)).all():
            raise ValueError(f"{what} {value!r:.80} lies outside the environment's space")
        return vector

    def value(self, vector: np.ndarray) -> Any:
        parts = iter(self.leaves)
        return _build(self.tree, lambda node: _leaf_value(node, vector[next(parts).span]))

    def stack(self, values: Sequence[Any]) -> Any:
        """A batch, as vector environments give it."""
        parts = iter(self.leaves)

        def column(node: Tree) -> np.ndarray:
            leaf = next(parts)
            return np.array([leaf.within(value) for value in values])

        return _build(self.tree, column)

    def split(self, given: Any) -> tuple[list[Any], bool]:
        """The values in a batch, or the only one; and whether it was a batch."""
        given = given.unwrap() if hasattr(given, "unwrap") else given  # imitation's DictObs.
        first = self.leaves[0]
        try:
            if first.path and isinstance(given, list | np.ndarray):
                several = np.iterable(given[0]) and np.ndim(first.within(given[0])) == len(
                    first.shape
                )
                return (list(given), True) if several else ([given], False)
            several = np.ndim(first.within(given)) > len(first.shape)
            return (unstacked(given), True) if several else ([given], False)
        except (LookupError, TypeError, ValueError):
            return [given], False  # `checked` will say what is wrong with it.


def unstacked(batch: Any) -> list[Any]:
    """The values in a batch that holds an array for each leaf."""
    batch = batch.unwrap() if hasattr(batch, "unwrap") else batch
    if isinstance(batch, Mapping):
        rows = zip(*map(unstacked, batch.values()), strict=True)
        return [dict(zip(batch, row, strict=True)) for row in rows]
    if isinstance(batch, tuple):
        return list(zip(*map(unstacked, batch), strict=True))
    return batch.tolist() if isinstance(batch, np.ndarray) and batch.ndim == 1 else list(batch)


def _tree(space: Any, name: str) -> Tree:
    if isinstance(space, spaces.Dict) and len(space):
        return {"dict": {key: _tree(part, name) for key, part in space.items()}}
    if isinstance(space, spaces.Tuple) and len(space):
        return {"tuple": [_tree(part, name) for part in space]}
    kind, shape, dtype = "array", space.shape, space.dtype
    if isinstance(space, spaces.Discrete):
        kind, low, high = "number", space.start, space.start + space.n - 1
    elif isinstance(space, spaces.MultiDiscrete):
        low, high = space.start, space.start + space.nvec - 1
    elif isinstance(space, spaces.MultiBinary):
        low, high = np.zeros(space.shape), np.ones(space.shape)
    elif isinstance(space, spaces.Box):
        low, high = space.low, space.high
    elif isinstance(space, spaces.Text):
        kind, shape, dtype = "text", (), np.int64
        low, high = np.zeros(space.max_length), np.full(space.max_length, 0x10FFFF)
    else:
        raise ValueError(
            f"the {name} space holds a {type(space).__name__}, whose values cannot be numbered"
        )
    limits.require_at_most(np.size(low), limits.MAX_ENTRIES, f"numbers in one {name}")
    low, high = (np.ravel(side).astype(np.float64).tolist() for side in (low, high))
    leaf = {"kind": kind, "shape": list(shape), "dtype": np.dtype(dtype).name}
    return leaf | {"low": low, "high": high}


def _leaves(node: Tree, path: tuple[Any, ...]) -> Any:
    if "kind" in node:
        yield path, node
        return
    for key, part in node["dict"].items() if "dict" in node else enumerate(node["tuple"]):
        yield from _leaves(part, (*path, key))


def _build(node: Tree, leaf: Any) -> Any:
    if "dict" in node:
        return {key: _build(part, leaf) for key, part in node["dict"].items()}
    return tuple(_build(part, leaf) for part in node["tuple"]) if "tuple" in node else leaf(node)


def _leaf_value(node: Tree, entries: np.ndarray) -> Any:
    if node["kind"] == "text":
        return "".join(chr(int(code)) for code in entries if code)
    if node["kind"] == "number":
        return int(entries[0])
    return entries.astype(node["dtype"]).reshape(node["shape"])
