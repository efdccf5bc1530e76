"""Pictures. Each function draws on the given matplotlib axes, or new ones, and returns them.

Subgoals keep one letter and one colour in all of them, which go in the order of the task.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
