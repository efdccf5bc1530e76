"""Opening NumPy and MATLAB files without trusting their size, and without unpickling."""

import math
import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from ddbnirl_gym.io.options import flag
from ddbnirl_gym.problem import limits

_COMPRESSED = 15
"""The MAT-file type of a compressed element."""


def require_small(path: Path, size: float, limit: float) -> None:
    if size > limit:
        raise limits.TooLargeError(
            f"{path} holds more than the limit of {limit / 2**30:g} GB of data, once unpacked"
        )


def read_npy(file: IO[bytes], path: Path, allow_pickle: bool, limit: float) -> np.ndarray:
    layout = np.lib.format
    old = layout.read_magic(file) == (1, 0)
    shape, _, dtype = (layout.read_array_header_1_0 if old else layout.read_array_header_2_0)(file)
    require_small(path, math.prod(shape) * dtype.itemsize, limit)
    if dtype.hasobject and not allow_pickle:
        raise PickleError(path)
    file.seek(0)
    return layout.read_array(file, allow_pickle=allow_pickle)


def read_npz(path: Path, allow_pickle: bool, limit: float, skip: str = "") -> dict[str, np.ndarray]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        require_small(path, sum(member.file_size for member in archive.infolist()), limit)
        for name in archive.namelist():
            if name != f"{skip}.npy":
                with archive.open(name) as file:
                    arrays[name.removesuffix(".npy")] = read_npy(file, path, allow_pickle, limit)
    return arrays


def read_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    content = path.read_bytes()
    order, position, unpacked = "<" if content[126:128] == b"IM" else ">", 128, 0
    while position + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        stream, pending = zlib.decompressobj(), content[position + 8 : position + 8 + size]
        while kind == _COMPRESSED and pending and not stream.eof:
            unpacked += len(stream.decompress(pending, 2**24))
            pending = stream.unconsumed_tail
            require_small(path, unpacked, limits.MAX_FILE_BYTES)
        position += 8 + size
    variables = loadmat(path, simplify_cells=True)
    return _without_objects({n: v for n, v in variables.items() if not n.startswith("__")}, path)


def _without_objects(value: Any, path: Path) -> Any:
    """Nor sparse matrices, which hold no paths."""
    if isinstance(value, list):
        return [_without_objects(each, path) for each in value]
    if not isinstance(value, dict):
        return value
    objects = [name for name, each in value.items() if type(each).__name__ == "MatlabOpaque"]
    for name in objects:
        *_, kind = (t for t in value[name].item(0) if isinstance(t, str | bytes))
        note_object(path, kind)
    kept = (name for name in value if name not in objects and not sparse.issparse(value[name]))
    return {name: _without_objects(value[name], path) for name in kept}


def note_object(path: Path, kind: str | bytes) -> None:
    kind = kind.decode(errors="replace") if isinstance(kind, bytes) else kind
    warnings.warn(
        f"{path}: left out a {kind}, an object of MATLAB's; if it is needed, save it as plain "
        "arrays, with table2struct, posixtime or seconds, or export it with writetable",
        stacklevel=2,
    )


class UnreadError(ValueError):
    """A file is sound, and yet it is not read."""


class PickleError(UnreadError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} holds pickled objects, which can run any code when they are loaded; "
            f"if you trust the file, pass {flag('allow_pickle')}"
        )
