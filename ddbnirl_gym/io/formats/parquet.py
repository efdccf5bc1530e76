"""Parquet files as frames."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ddbnirl_gym.io import names
from ddbnirl_gym.io.formats.archives import require_small
from ddbnirl_gym.io.vectors import WIDEST_VECTOR
from ddbnirl_gym.problem import extras, limits

_FEW_TEXTS = 10_000


def read_parquet(path: Path) -> pd.DataFrame:
    """Fields of a structure become columns with dotted names. Pictures are passed over."""
    extras.require("pyarrow", f"reading {path}")
    import pyarrow as pa

    table = _within_the_limit(path)
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    # With a time in each row, a list is one sample's vector, and no whole episode.
    timed = names.candidates("time", [f.name for f in table.schema if not f.type.num_fields])
    titles, columns = [], []
    for title, column in zip(table.column_names, table.columns, strict=True):
        for suffix, part in (timed and _entries(column)) or _plain(column):
            titles.append(title + suffix)
            columns.append(part)
    return pa.Table.from_arrays(columns, titles, metadata=_labels_of(table.schema)).to_pandas()


def _within_the_limit(path: Path) -> Any:
    """A text that repeats is stored once, and could unpack to any size."""
    from pyarrow import parquet

    layout, limit = parquet.read_metadata(path), limits.MAX_FILE_BYTES
    groups = [layout.row_group(number) for number in range(layout.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    size = sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)
    require_small(path, size, limit)
    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    # Arrow cannot keep these as a dictionary. No text in one is longer than its chunk.
    deltas = {c.path_in_schema for c in texts if any("DELTA" in each for each in c.encodings)}
    for name in deltas:
        longest = max(c.total_uncompressed_size for c in texts if c.path_in_schema == name)
        for batch in parquet.ParquetFile(path).iter_batches(limit // longest, columns=[name]):
            require_small(path, size := size + batch.nbytes, limit)
    repeating = sorted({chunk.path_in_schema for chunk in texts} - deltas)
    return parquet.ParquetFile(path, read_dictionary=repeating).read()


def _labels_of(schema: Any) -> dict[str, str] | None:
    """What pandas noted of its index and its names. It cannot restore all of Arrow's types."""
    if (noted := schema.pandas_metadata) is None:
        return None
    for column in noted["columns"]:
        if str(column["numpy_type"]).endswith("[pyarrow]"):
            column["numpy_type"] = "object"
    return {"pandas": json.dumps(noted)}


def _entries(column: Any) -> list[tuple[str, Any]]:
    """If it holds vectors of one length. Each comes with what to add to the name."""
    from pyarrow import compute, types

    kind = column.type
    if column.null_count or not (kind.num_fields and types.is_floating(kind.field(0).type)):
        return []
    width, *others = compute.list_value_length(column).unique().to_pylist() or [0]
    alike = 1 < width <= WIDEST_VECTOR and not others
    return [(f"[{n}]", compute.list_element(column, n)) for n in range(width * alike)]


def _plain(column: Any) -> list[tuple[str, Any]]:
    """In a form for which pandas makes no object per row, unless it holds pictures."""
    from pyarrow import types

    kind, inner = column.type, getattr(column.type, "value_type", column.type)
    if types.is_binary(inner) or types.is_large_binary(inner):
        return []
    as_text = types.is_decimal(kind) or types.is_time(kind) or types.is_date(kind)
    return [("", column.cast("large_string") if as_text or _varied(column) else column)]


def _varied(column: Any) -> bool:
    """Whether it has too many texts for categories, and they take little more room in full."""
    from pyarrow import compute, types

    if not (types.is_dictionary(column.type) and "string" in str(column.type.value_type)):
        return False
    lengths = (compute.binary_length(c.dictionary).take(c.indices) for c in column.chunks)
    many = sum(len(chunk.dictionary) for chunk in column.chunks) > _FEW_TEXTS
    return many and sum(each.sum().as_py() or 0 for each in lengths) <= 10 * column.nbytes
