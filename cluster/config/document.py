"""A YAML file as plain values that remember their lines.

Every scalar stays text until a model asks for a number or a truth value, so `no`, `01` and `12:30` mean what was
typed. No message made here quotes a value: any of them may be a password.
"""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

import yaml

Place = tuple[str | int, ...]

MAX_DEPTH = 20
MAX_VALUES = 200_000  # with every alias written out
MAX_CHARACTERS = 10_000_000  # likewise

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MERGE = "<<"
_NOTHING = ("", "~", "null", "Null", "NULL")
_VARIABLE = re.compile(r"\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^{}]*))?\})?", re.ASCII)
_PLAIN_KEY = re.compile(r"[^:=@/]{1,64}")
_QUOTE_IT = "Put a value in single quotes if it starts with a sign such as * & ! @ % [ or {, or holds ': ' or ' #'."
_BACKSLASH = "In double quotes a backslash starts an escape. Put Windows paths and passwords in single quotes."
_ODD_SPACE = re.compile("^[^#'\"]*[\xa0\u2000-\u200b\u3000]")
_SYNTAX_HINTS = (
    (re.compile(r"^ *\t"), "Indent with spaces, not tabs."),
    (re.compile(r"^```"), "Remove the ``` lines that came with the pasted text."),
    (re.compile(r'"[^"]*\\'), _BACKSLASH),
    (re.compile(r"[{\[].*[^'\"]\$\{"), "Between braces or brackets, put '${NAME}' in quotes."),
)


@dataclass(frozen=True)
class Problem:
    line: int
    place: Place
    message: str


class UnreadableError(Exception):
    """The file cannot be read any further."""

    def __init__(self, line: int, message: str) -> None:
        self.problem = Problem(line, (), message)


class Document:
    """`values` holds dicts, lists and text, with `${NAME}` filled in. An empty value is None."""

    def __init__(self, text: str) -> None:
        self.problems: list[Problem] = []
        self._lines: dict[Place, int] = {}
        self._values = self._characters = 0
        root = _compose(text)
        self.values = None if root is None else self._value(root, (), depth=0)

    def problem(self, place: Place, message: str) -> Problem:
        """A problem on the line of `place`, or of the nearest thing around it that was typed."""
        typed = (self._lines[place[:size]] for size in range(len(place), 0, -1) if place[:size] in self._lines)
        return Problem(next(typed, 1), place, message)

    def _value(self, node: yaml.Node, place: Place, depth: int) -> object:
        self._spend(node, depth)
        if isinstance(node, yaml.MappingNode):
            mapping = {}
            for name, (key, value) in self._entries(node, place, depth).items():
                self._lines[*place, name] = _line(key)
                mapping[name] = self._value(value, (*place, name), depth + 1)
            return mapping
        if isinstance(node, yaml.SequenceNode):
            self._lines.update({(*place, index): _line(item) for index, item in enumerate(node.value)})
            return [self._value(item, (*place, index), depth + 1) for index, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        if not node.style and node.value in _NOTHING:
            return None
        if node.style == '"' and "\\" not in node.value and not node.value.isprintable():
            self.problems.append(self.problem(place, _BACKSLASH))
        text = _VARIABLE.sub(lambda match: self._variable(match, place), node.value)
        return text.strip() if node.style in ("|", ">") else text

    def _spend(self, node: yaml.Node, depth: int) -> None:
        self._values += 1
        self._characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if depth > MAX_DEPTH:
            raise UnreadableError(_line(node), f"Aliases nest more than {MAX_DEPTH} deep, or one holds itself.")
        if self._values > MAX_VALUES or self._characters > MAX_CHARACTERS:
            raise UnreadableError(
                _line(node),
                f"With its aliases written out, the config is past the limit of {MAX_VALUES:,} values "
                f"or {MAX_CHARACTERS:,} characters.",
            )

    def _entries(self, node: yaml.MappingNode, place: Place, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """A mapping's own entries, laid over those that it merges in with `<<`."""
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            self._spend(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                self.problems.append(Problem(_line(key), place, f"A key must be a plain name. {_QUOTE_IT}"))
            elif key.value == _MERGE:
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    self._spend(other, depth)
                    if not isinstance(other, yaml.MappingNode):
                        raise UnreadableError(_line(key), "<< takes an alias of a mapping, as in <<: *first.")
                    merged = self._entries(other, place, depth + 1) | merged
            elif node.flow_style and value.value == "" and not value.style:
                message = "An entry has no value. Put a space after each colon, and quote a value that holds a comma."
                self.problems.append(Problem(_line(key), place, f"{message} Decimals take a point."))
            elif key.value in own:
                first = _line(own[key.value][0])
                message = f"This is a duplicate of the one on line {first}. Rename or remove one of them."
                self.problems.append(Problem(_line(key), (*place, key.value), message))
            else:
                own[key.value] = key, value
        return merged | own

    def _variable(self, match: re.Match[str], place: Place) -> str:
        name, default = match.groups()
        if match[0] == "$${":
            return "${"
        if name is None:
            self.problems.append(self.problem(place, "Write a variable as ${NAME}, and a plain ${ as $${."))
        elif (value := os.environ.get(name) or default) is not None:
            return value
        else:
            self.problems.append(self.problem(place, f"The environment variable {name} is not set, or is empty."))
        return ""


def describe_place(place: Place) -> str:
    """`cameras.left.masks[0]`. A key that looks like a mistyped address or password is not repeated."""
    steps = (
        f"[{step}]"
        if isinstance(step, int)
        else f".{step if _PLAIN_KEY.fullmatch(step) and step.isprintable() else '?'}"
        for step in place
    )
    return "".join(steps).removeprefix(".")


def _line(marked: yaml.Node | yaml.Event) -> int:
    return marked.start_mark.line + 1 if marked.start_mark else 1


def _compose(text: str) -> yaml.Node | None:
    try:
        _check_events(text)
        root: yaml.Node | None = yaml.compose(text, _LOADER)
    except yaml.reader.ReaderError:
        control = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise UnreadableError(line, "The line holds a control character.") from None
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text.split("\n")) from None
    return root


def _check_events(text: str) -> None:
    """Refuse what would overflow the composer's stack, and signs that would silently swallow a value."""
    depth = documents = 0
    for count, event in enumerate(yaml.parse(text, _LOADER)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        documents += isinstance(event, yaml.DocumentStartEvent)
        if depth > MAX_DEPTH or count > 2 * MAX_VALUES:
            raise UnreadableError(_line(event), f"The config is past {MAX_DEPTH} levels or {MAX_VALUES:,} values.")
        if documents > 1:
            raise UnreadableError(_line(event), "A config is one YAML document. Remove this ---.")
        swallowed = isinstance(event, yaml.ScalarEvent) and event.anchor and not event.value
        if swallowed or getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise UnreadableError(_line(event), f"YAML takes this for a tag or an anchor. {_QUOTE_IT}")


def _syntax_error(error: yaml.MarkedYAMLError, lines: list[str]) -> UnreadableError:
    """PyYAML's own words are not used, since they quote the text."""
    numbers = [min(mark.line, len(lines) - 1) for mark in (error.problem_mark, error.context_mark) if mark] or [0]
    for number, line in enumerate(lines[: max(numbers) + 1]):  # YAML may stumble only some lines later
        if _ODD_SPACE.match(line):
            return UnreadableError(number + 1, "The line holds a non-breaking or invisible space. Type it again.")
    for number in numbers:
        for pattern, hint in _SYNTAX_HINTS:
            if pattern.search(lines[number][:1000]):
                return UnreadableError(number + 1, f"This is not valid YAML. {hint}")
    if re.search("flow|quoted|simple key", error.context or ""):
        hint = "A quote, bracket or brace that opens here is not closed, or a comma, or a colon and space, is missing."
        return UnreadableError(numbers[-1] + 1, f"This is not valid YAML. {hint}")
    hint = "Check the indentation, and the colon and space after each key, here and on the line above."
    return UnreadableError(numbers[0] + 1, f"This is not valid YAML. {hint} {_QUOTE_IT}")
