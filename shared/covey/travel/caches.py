"""Caches that can't grow without end."""

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


def remember(cache: dict[Key, Value], key: Key, value: Value, most: int) -> Value:
    """A full cache starts afresh, so that a hit costs no more than a dict's look-up."""
    if len(cache) >= most:
        cache.clear()
    cache[key] = value
    return value
