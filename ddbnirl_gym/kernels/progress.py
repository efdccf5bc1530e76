"""Progress bars."""

import sys
from typing import Any


def progress_bar(total: int, description: str, enabled: bool | None) -> Any:
    """A bar that appears after a second of work; by default, on terminals and in notebooks."""
    from tqdm import tqdm

    disable = None if enabled is None else not enabled
    if enabled is None and type(sys.stderr).__module__.startswith("ipykernel"):
        disable = False
    return tqdm(total=total, desc=description, disable=disable, delay=1.0, leave=False)
