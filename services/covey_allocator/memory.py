"""Keep the cycle collector's pauses short, although a fleet is millions of long-lived objects.

A full collection stops every thread, the lease keeper's too, for as long as it takes to walk all
that isn't frozen. So big graphs are frozen, and thawed only when enough of them is garbage.
"""

import gc

# Counted in tasks and devices.
_WORTH_FREEZING = 5_000

_unfrozen = _frozen = _garbage = 0


def tune_collector() -> None:
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


def grew(size: int) -> None:
    """This many tasks or devices were just built."""
    global _unfrozen, _frozen
    _unfrozen += size
    if _unfrozen >= _WORTH_FREEZING:
        gc.freeze()
        _unfrozen, _frozen = 0, _frozen + _unfrozen


def shrank(size: int) -> None:
    """This many were freed, without the collector's help."""
    global _frozen
    _frozen = max(0, _frozen - size)


def dropped(size: int) -> None:
    """A fleet of this size is no longer referred to, but its cycles keep it alive."""
    global _frozen, _garbage
    _garbage += size
    if _garbage >= max(_WORTH_FREEZING, _frozen / 4):
        gc.unfreeze()
        gc.collect()
        gc.freeze()
        _frozen, _garbage = max(0, _frozen - _garbage), 0
