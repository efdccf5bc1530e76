"""Optional dependencies."""

import importlib
import importlib.util
from typing import Any

_EXTRAS = {"imitation": "baselines", "datasets": "baselines", "distributed": "cluster"}
_EXTRAS |= dict.fromkeys(("h5py", "pyarrow", "python_calamine"), "formats")
"""Any other module has an extra of its own name."""


class MissingExtraError(ImportError, ValueError):
    """An optional dependency is not installed."""


def require(module: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        extra = _EXTRAS.get(module, module)
        raise MissingExtraError(
            f'{purpose} needs the `{extra}` extra: pip install ".[{extra}]" '
            "in a checkout of ddbnirl-gym"
        )


def optional(module: str, purpose: str) -> Any:
    require(module.partition(".")[0], purpose)
    return importlib.import_module(module)
