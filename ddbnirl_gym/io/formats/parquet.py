"""Parquet files as frames."""

from pathlib import Path

import pandas as pd

from ddbnirl_gym.io.formats.archives import require_small
from ddbnirl_gym.problem import extras, limits


def read_parquet(path: Path) -> pd.DataFrame:
    """Fields of a structure become columns with dotted names. Pictures are passed over."""
    parquet, arrow = (extras.optional(m, f"reading {path}") for m in ("pyarrow.parquet", "pyarrow"))
    layout = parquet.read_metadata(path)
    groups = [layout.row_group(number) for number in range(layout.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    size = sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)
    require_small(path, size, limits.MAX_FILE_BYTES)
    # A text that repeats is stored once, and could otherwise unpack to any size.
    texts = [chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    table = parquet.ParquetFile(path, read_dictionary=sorted(set(texts))).read()
    while any(map(arrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    kinds = [getattr(kind, "value_type", kind) for kind in table.schema.types]
    return table.select(
        [n for n, k in enumerate(kinds) if not arrow.types.is_binary(k)]
    ).to_pandas()
