"""YAML, with bounds on aliases and nesting, and without its guesses at types.

An unquoted value comes back as `Plain` text. Only the field that it is for can tell whether
`007`, `no` or `1:30` is a name, a number, a truth value or a time.
"""

from dataclasses import dataclass
from typing import Any

import yaml

from covey import limits
from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Plain
from covey.formats.decoding.files import shown

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD = "tag:yaml.org,2002:"
_TAGS = {None, "!"} | {
    _STANDARD + name for name in ("str", "int", "float", "bool", "null", "timestamp", "map", "seq")
}
_NULLS = {"", "~", "null", "Null", "NULL"}
# So that repeating one long text counts for more than one value.
_CHARS_PER_VALUE = 50


@dataclass(slots=True)
class _Node:
    """`size` and `height` are what it comes to with all aliases written out."""

    value: Any
    line: int
    size: int = 1
    height: int = 0


def load_yaml(text: str) -> tuple[Any, dict[int, int]]:
    """The data, and the line on which each mapping begins, by its `id()`."""
    builder = _Builder()
    try:
        for event in yaml.parse(text, _Loader):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        written = "".join(text.split("\n")[line : line + 1])
        hint = "; indent with spaces, not tabs" if written.lstrip(" ").startswith("\t") else ""
        raise _fault(line + 1, f"not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise BadInput(f"not valid YAML: {' '.join(str(error).split())}") from None
    documents = [node for node in builder.documents if node.value is not None]
    if len(documents) > 1:
        raise _fault(documents[1].line, "a second document begins; a file holds only one")
    return documents[0].value if documents else None, builder.lines


class _Builder:
    """Builds from the parser's events, since PyYAML's own composer recurses without a bound."""

    def __init__(self) -> None:
        self.documents: list[_Node] = []
        self.lines: dict[int, int] = {}
        self._open: list[tuple[Any, list[_Node]]] = [(None, self.documents)]
        self._anchors: dict[str, _Node] = {}
        self._written = self._repeated = 0

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) not in _TAGS:
            raise _fault(line, f"the tag {shown(tag)} is not supported")
        if isinstance(event, yaml.ScalarEvent):
            size = 1 + len(event.value) // _CHARS_PER_VALUE
            self._written += size
            self._add(_Node(_scalar(event), line, size), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._check_depth(1, line)
            self._open.append((event, []))
        elif isinstance(event, yaml.CollectionEndEvent):
            self._close(*self._open.pop())
        elif isinstance(event, yaml.AliasEvent):
            self._repeat(str(event.anchor), line)

    def _add(self, node: _Node, anchor: str | None) -> None:
        self._open[-1][1].append(node)
        if anchor:
            self._anchors[anchor] = node

    def _close(self, start: Any, children: list[_Node]) -> None:
        node = _Node(None, start.start_mark.line + 1)
        node.size += sum(child.size for child in children)
        node.height = 1 + max((child.height for child in children), default=0)
        if isinstance(start, yaml.MappingStartEvent):
            node.value = _mapping(children)
            self.lines[id(node.value)] = node.line
        else:
            node.value = [child.value for child in children]
        self._add(node, start.anchor)

    def _repeat(self, anchor: str, line: int) -> None:
        if (node := self._anchors.get(anchor)) is None:
            raise _fault(line, f"the alias {shown(anchor)} has no complete anchor before it")
        self._check_depth(node.height, line)
        self._repeated += node.size
        allowed = max(limits.FREELY_ALIASED_VALUES, limits.MAX_ALIAS_RATIO * self._written)
        if self._repeated > allowed:
            raise _fault(line, f"aliases repeat more than {allowed:,} values, which is the limit")
        self._add(node, None)

    def _check_depth(self, more: int, line: int) -> None:
        if len(self._open) - 1 + more > limits.MAX_DEPTH:
            raise _fault(line, f"is nested more than {limits.MAX_DEPTH} levels deep")


def _scalar(event: Any) -> str | None:
    if event.tag in ("!", _STANDARD + "str") or (event.style and not event.tag):
        return str(event.value)
    return None if event.value in _NULLS else Plain(event.value)


def _mapping(children: list[_Node]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, node in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise _fault(key.line, "a key must be text; put it in quotes")
        if key.value == "<<" and isinstance(key.value, Plain):
            for source in node.value if isinstance(node.value, list) else [node.value]:
                if not isinstance(source, dict):
                    raise _fault(key.line, "<< takes a mapping, or a list of them")
                merged.update((k, v) for k, v in source.items() if k not in merged)
        elif key.value in own:
            raise _fault(key.line, f"the key {shown(key.value)} appears twice; remove one")
        else:
            own[str(key.value)] = node.value
    return merged | own


def _fault(line: int, cause: str) -> BadInput:
    return BadInput(Problem(f"line {line}", cause))
