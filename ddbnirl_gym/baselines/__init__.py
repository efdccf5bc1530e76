"""Rivals, behind the same interface as our agents. `__init__.pyi` lists them.

`MCEIRL`, `BC`, `GAIL` and `AIRL` run the `imitation` library, and need the `baselines` extra.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
