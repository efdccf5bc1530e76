"""Progress bars."""

from typing import Any


def progress_bar(total: int, description: str, enabled: bool | None) -> Any:
    """A bar that appears after a second of work; if `enabled` is None, on terminals only."""
    from tqdm import tqdm

    disable = None if enabled is None else not enabled
    return tqdm(total=total, desc=description, disable=disable, delay=1.0, leave=False)
