"""Phrases that the readers share."""

import warnings
from collections.abc import Sequence

from ddbnirl_gym.problem import wording

_MOST_LISTED, _GAPS_TO_NAME = 30, 3


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def roles(columns: dict[str, str]) -> str:
    return f"Columns: {'; '.join(f'{role}: {names}' for role, names in columns.items())}."


def report_gaps(places: Sequence[str], total: int) -> None:
    """`places` are those of the first few."""
    if total:
        more = f"; and {total - _GAPS_TO_NAME:,} more" * (total > _GAPS_TO_NAME)
        source = places[0].rpartition(", ")[0] + ", "
        named = "; ".join([places[0], *(p.removeprefix(source) for p in places[1:_GAPS_TO_NAME])])
        warnings.warn(
            f"{wording.count(total, 'gap')} in the tracking: {named}{more}",
            stacklevel=3,
        )
