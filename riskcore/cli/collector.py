"""This module holds back the garbage collector while libraries load."""

import atexit
import gc

_USUAL = gc.get_threshold()
_OBJECTS_PER_COLLECTION = 50_000


def hold_back() -> None:
    """Collect seldom, and not at all on the way out. Most of what a quick command makes lasts."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def resume() -> None:
    """Collect as usual, for long work, whose garbage may hold large arrays."""
    gc.set_threshold(*_USUAL)
