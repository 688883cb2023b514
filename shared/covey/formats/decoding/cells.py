"""Text that remembers how it was stored."""

from typing import Self


class Plain(str):
    """An unquoted YAML value, whose type depends on its field."""

    __slots__ = ()


class Number(str):
    """A spreadsheet's number: the text that the cell shows, and its exact value."""

    value: float

    def __new__(cls, text: str, value: float) -> Self:
        made = super().__new__(cls, text)
        made.value = value
        return made


class Broken(str):
    """A spreadsheet's cell without a usable value: an error, or a formula never worked out."""

    __slots__ = ()

    @property
    def cause(self) -> str:
        if self.startswith("="):
            return (
                f"the formula {self[:60]} has no saved value; "
                "open the workbook in a spreadsheet program and save it again"
            )
        return f"the cell holds the error {self[:60]}"


class Unreadable(ValueError):
    """One value can't be read. Whoever catches this knows the row and the column."""
