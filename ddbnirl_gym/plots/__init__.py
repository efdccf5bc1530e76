"""Pictures. Each function draws on the given matplotlib axes, or new ones, and returns them.

Subgoals keep one number and one colour in all of them: their position in `agent.subgoals()`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
