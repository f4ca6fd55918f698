"""Released scripts import `Execution` from here. It lives in `tiles.executors`."""

from .tiles.executors import Execution

__all__ = ["Execution"]
