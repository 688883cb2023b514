"""Sets of ranks, as bits. The last words say which of the others aren't zero."""

from covey.search.kernels.compiler import inlined, leading_zeros, trailing_zeros
from covey.search.layout import Array

NONE = -1


@inlined
def mark(marks: Array, rank: int) -> None:
    marks[rank >> 6] |= 1 << (rank & 63)
    marks[len(marks) - 1 - (rank >> 12)] |= 1 << (rank >> 6 & 63)


@inlined
def unmark(marks: Array, rank: int) -> bool:
    """Returns whether it was marked."""
    word = marks[rank >> 6]
    rest = marks[rank >> 6] = word & ~(1 << (rank & 63))
    marks[len(marks) - 1 - (rank >> 12)] &= ~(int(rest == 0) << (rank >> 6 & 63))
    was_marked: bool = rest != word
    return was_marked


@inlined
def lowest(marks: Array, first: int, last: int) -> int:
    """The lowest marked rank, if it is at most `last`. None may lie below `first`."""
    for group in range(first >> 12, (last >> 12) + 1):
        words = marks[len(marks) - 1 - group]
        if words:
            word = (group << 6) + trailing_zeros(words)
            rank = (word << 6) + trailing_zeros(marks[word])
            return rank if rank <= last else NONE
    return NONE


@inlined
def highest(marks: Array, first: int, last: int) -> int:
    """The highest marked rank, if it is at least `first`. None may lie above `last`."""
    for group in range(last >> 12, (first >> 12) - 1, -1):
        words = marks[len(marks) - 1 - group]
        if words:
            word = (group << 6) + 63 - leading_zeros(words)
            rank = (word << 6) + 63 - leading_zeros(marks[word])
            return rank if rank >= first else NONE
    return NONE


@inlined
def clear(marks: Array, last: int) -> None:
    for group in range((last >> 12) + 1):
        words = marks[len(marks) - 1 - group]
        marks[len(marks) - 1 - group] = 0
        while words:
            bit = trailing_zeros(words)
            marks[(group << 6) + bit] = 0
            words ^= 1 << bit
