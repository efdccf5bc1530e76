"""HDF5 files, MATLAB's version 7.3 among them, as nested dictionaries of arrays."""

import contextlib
import importlib
from pathlib import Path
from typing import Any

import numpy as np

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats import pandas_store
from ddbnirl_gym.io.formats.archives import UnreadError, note_object, require_small
from ddbnirl_gym.io.formats.records import native
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.vectors import WIDEST_VECTOR
from ddbnirl_gym.problem import extras, limits

_LZO = 305
_NO_VARIABLE = "This is a netCDF dimension but not"
"""How NetCDF marks an array of zeros that only gives an axis its length."""

_BYTES_PER_ENTRY = 256
"""What a group or an array counts for at least, so that references cannot multiply for free."""


def read_hdf5(path: Path, options: Options) -> dict[str, Any]:
    """A table that pandas stored is a frame. Pictures and links to other files are passed over."""
    h5py = extras.optional("h5py", f"reading {path}")
    with contextlib.suppress(ImportError):
        importlib.import_module("hdf5plugin")  # This adds its ways to compress to h5py's.
    with h5py.File(path, "r") as file:
        return _Walk(h5py, file, path, options).group(file)


class _Walk:
    def __init__(self, h5py: Any, file: Any, path: Path, options: Options) -> None:
        self._h5py, self._file, self._path, self._options = h5py, file, path, options
        self._matlab, self._size = file.userblock_size == 512 and _is_matlab(path), 0
        self._netcdf = "_NCProperties" in file.attrs or path.suffix == ".nc"

    def group(self, group: Any, where: str = "") -> Any:
        if pandas_store.holds_a_frame(group):
            return pandas_store.frame(group, self._array, self._path, self._options.allow_pickle)
        own = [n for n in group if isinstance(group.get(n, getlink=True), self._h5py.HardLink)]
        entries = {n: self._entry(group[n], f"{where}/{n}") for n in own if not n.startswith("#")}
        return {name: value for name, value in entries.items() if value is not None}

    def _entry(self, node: Any, where: str = "") -> Any:
        """To tell `where` the target of a reference is, HDF5 would search the whole file."""
        self._count(_BYTES_PER_ENTRY)
        if isinstance(node, self._h5py.Group):
            return self.group(node, where)
        if not isinstance(node, self._h5py.Dataset) or node.shape is None:
            return None
        if self._matlab and "MATLAB_object_decode" in node.attrs:
            note_object(self._path, node.attrs.get("MATLAB_class", "object"))
            return None
        if _holds_pictures(node, where) or (self._matlab and node.attrs.get("MATLAB_empty")):
            return None
        if self._netcdf and _NO_VARIABLE in str(node.attrs.get("NAME")):
            return None
        values = self._array(node)
        if self._h5py.check_ref_dtype(node.dtype):
            parts = [self._entry(self._file[each]) for each in values.flat if each]
            return parts[0] if len(parts) == 1 else parts
        if not self._matlab:
            return _unpacked(values, node.attrs) if self._netcdf else values
        if node.attrs.get("MATLAB_class") == b"char":
            return "".join(map(chr, values.flat))
        return values.T.squeeze()

    def _array(self, node: Any) -> np.ndarray:
        if node.external or node.is_virtual:
            raise UnreadError(f"{self._path}: {node.name} keeps its data in another file")
        self._count(node.size * node.dtype.itemsize)
        try:
            return native(np.asarray(node[()]))
        except OSError:
            steps = node.id.get_create_plist()
            filters = [steps.get_filter(n)[0] for n in range(steps.get_nfilters())]
            if all(map(self._h5py.h5z.filter_avail, filters)):
                raise
            cure = "pip install hdf5plugin adds Blosc, LZ4, Zstandard and others"
            if _LZO in filters:
                cure = "ptrepack --complevel 1 --complib zlib, of a PyTables with LZO, copies it"
            raise UnreadError(
                f"{self._path}: {node.name} is compressed in a way that h5py does not know; {cure}"
            ) from None

    def _count(self, size: int) -> None:
        self._size += size
        require_small(self._path, self._size, limits.MAX_FILE_BYTES)


def _holds_pictures(node: Any, where: str) -> bool:
    """By its type, or by its name if its rows are too long for a vector."""
    if (node.dtype == np.uint8 and node.ndim > 2) or node.ndim > 4:
        return True
    *groups, name = where.split("/")
    wide = node.ndim > 1 and min(node.shape[:2]) > 3 and np.prod(node.shape[1:]) > WIDEST_VECTOR
    named = names.hints(name, "picture") or "images" in groups
    return bool(wide and named and not names.hints(name, "position"))


def _unpacked(values: np.ndarray, attributes: Any) -> np.ndarray:
    """NetCDF keeps numbers as multiples of a factor, and marks the missing ones."""
    if values.dtype.kind not in "fiu":
        return values
    marks = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    if (missing := np.isin(values, np.hstack([[], *marks]))).any():
        values = np.where(missing, np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        factor, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values * np.squeeze(factor).astype(float) + np.squeeze(offset)
    return values


def _is_matlab(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) == b"MATLAB"
