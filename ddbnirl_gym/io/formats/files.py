"""What a file holds. Its content tells its format, and its name only where that cannot."""

import bz2
import gzip
import lzma
import pickle
import zipfile
from pathlib import Path
from typing import Any

from ddbnirl_gym.io.formats import archives, sheets
from ddbnirl_gym.io.formats.hdf5 import read_hdf5
from ddbnirl_gym.io.formats.parquet import read_parquet
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.problem import extras, limits

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat", ".gz")
MORE_SUFFIXES = (".xlsx", ".xls", ".ods", ".parquet", ".h5", ".hdf5", ".trc", ".plt", ".bz2", ".xz")
"""Read from a folder only if it holds none of the others, beside which they are mostly copies."""

_HDF5, _OLD_EXCEL = b"\x89HDF\r\n\x1a\n", b"\xd0\xcf\x11\xe0"
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ\0": lzma}
_PACKINGS |= {b"BZh%d1AY&SY" % level: bz2 for level in range(1, 10)}
_OTHER_SUFFIXES = (
    ".gpx .kml .kmz .tcx .fit .nmea .json .geojson .jsonl .xml .yaml .c3d .bvh .fbx .bag .mcap "
    ".db3 .shp .gpkg .rds .rdata .feather .arrow .tfrecord .pt .ulg .mp4 .avi .7z .tar"
)
_OTHER_SIGNS = {
    b"<gpx": "GPX",
    b"<kml": "KML",
    b"<?xml": "XML",
    b"<!doctype html": "HTML",
    b'{"': "JSON",
    b"#rosbag": "a ROS bag",
    b"sqlite format": "SQLite",
    **dict.fromkeys((b"cdf\x01", b"cdf\x02", b"cdf\x05"), "classic NetCDF"),
    b"%pdf": "PDF",
    b"version https://git-lfs": "a Git LFS pointer",
}


class _OtherFormatError(archives.UnreadError):
    def __init__(self, path: Path, kind: str) -> None:
        cure = dict.fromkeys(("ZIP", "7Z", "TAR"), "unpack it")
        cure["a Git LFS pointer"] = "fetch the data with git lfs pull"
        super().__init__(
            f"{path} holds {kind}, a format that is not read; {cure.get(kind, 'export it as CSV')}"
        )


def load(path: Path, options: Options) -> Any:
    """The objects in a file, a `Workbook`, or for a text its path or its bytes."""
    archives.require_small(path, path.stat().st_size, limits.MAX_FILE_BYTES)
    try:
        return _load(path, options)
    except (limits.TooLargeError, archives.UnreadError, extras.MissingExtraError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise ValueError(f"{path} cannot be read, and may be damaged: {error}") from None


def _load(path: Path, options: Options) -> Any:
    suffix, limit = path.suffix.lower(), limits.MAX_FILE_BYTES
    with path.open("rb") as file:
        start = file.read(1024)
        file.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return archives.read_npy(file, path, options.allow_pickle, limit)
        if _HDF5 in (start[:8], start[512:520]):
            return read_hdf5(path, options)
        if start.startswith(b"PAR1"):
            return read_parquet(path)
        if start.startswith(_OLD_EXCEL):
            return sheets.read_workbook(path)
        if start.startswith(b"MATLAB") or suffix == ".mat":
            return archives.read_mat(path)
        if start.startswith(b"PK\x03\x04"):
            return _unzipped(path, options)
        if suffix in (".pkl", ".pickle"):
            if not options.allow_pickle:
                raise archives.PickleError(path)
            return pickle.load(file)
        if not (packing := next((p for s, p in _PACKINGS.items() if start.startswith(s)), None)):
            _refuse_others(path, start)
            return path
        content = packing.open(file).read(limit + 1)
    archives.require_small(path, len(content), limit)
    _refuse_others(path, content[:1024])
    return content


def _unzipped(path: Path, options: Options) -> Any:
    with zipfile.ZipFile(path) as archive:
        if sheets.is_workbook(archive):
            return sheets.read_workbook(path)
        if not all(name.endswith(".npy") for name in archive.namelist()):
            _refuse_others(path, b"")
            raise _OtherFormatError(path, "ZIP")
    return archives.read_npz(path, options.allow_pickle, limits.MAX_FILE_BYTES, skip="infos")


def _refuse_others(path: Path, start: bytes) -> None:
    if start[257:263] in (b"ustar\0", b"ustar "):
        raise _OtherFormatError(path, "TAR")
    start = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if (suffix := path.suffix.lower()) in _OTHER_SUFFIXES.split():
        raise _OtherFormatError(path, suffix[1:].upper())
    for sign, kind in _OTHER_SIGNS.items():
        if start.startswith(sign) or (start.startswith(b"<") and sign in start):
            raise _OtherFormatError(path, kind)
