"""Tables of numbers as people save them: comments, headings, braces, labels and index columns."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from caravel_framework.errors import InputError
from caravel_framework.notation.fields import split_fields
from caravel_framework.notation.limits import MAX_NESTING_DEPTH
from caravel_framework.notation.text import FilePath, plain, quoted, read_text

_Value = TypeVar("_Value")

# A spreadsheet's error cell, such as #N/A, starts no comment: its row must be refused, not skipped.
_HASH = r"#(?!DIV/0|N/A|(?:NAME|NULL|NUM|REF|VALUE)[!?]|#++[,;\t])"
_COMMENT = re.compile(rf"\(\*.*?(?:\*\)|(\Z))|(?:(?<!#){_HASH}|//|(?<!\S)[%!]|(?<!\S)```)[^\n]*", re.DOTALL)
_INNERMOST = re.compile(r"[{\[][^{}\[\]]*+[}\]]")
_BETWEEN_ROWS = re.compile(r"(?<=[}\]])[\s,;]*+(?=(?:\w++\s*+)?[{\[])")
_COMPLEX = re.compile(r"Complex\[([^\[\]]*+)\]")
_UNIT = re.compile(r"[(\[/] ?[kMGT]?eV(?:/c|\^2)? ?[)\]]?")
_LABEL = re.compile(r"[^=:,;]{1,30}?(?::=|=|:|->)|\s*[0-9]+\)")
_KEY = re.compile(r'\b([^\W\d]\w*+)"?\s*+(?:=|:|->)')
_STARTS_AS_NUMBER = re.compile(r"[(+\- ]*+(?:\.?[0-9]|(?:[ij]|nan|inf|infinity)\b)", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    """The names of the columns in each layout that a file may have, and other names for them in lower case."""

    layouts: Sequence[Sequence[str]]
    aliases: Mapping[str, str]

    def find(self, header: Sequence[str]) -> list[int]:
        """The places in `header` of a layout's columns, if they stand side by side in any order."""
        names = [re.sub(r"[\W_]", "", field).lower() for field in header]
        names = [self.aliases.get(name, name) for name in names]
        for layout in self.layouts:
            if all(names.count(name.lower()) == 1 for name in layout):
                places = [names.index(name.lower()) for name in layout]
                if max(places) - min(places) < len(places):
                    return places
        return []


@dataclass(frozen=True, slots=True)
class Row:
    """The fields of one row. It is `labelled` if a label such as `p1:` stood before bare numbers."""

    path: FilePath
    line: int
    fields: Sequence[str]
    labelled: bool = False

    def error(self, message: str) -> InputError:
        return _error(self.path, self.line, message)

    def values(self, parse: Callable[[str], _Value]) -> tuple[_Value, ...]:
        try:
            return tuple(map(parse, self.fields))
        except InputError as error:
            raise self.error(str(error)) from None

    def __str__(self) -> str:
        return quoted(" ".join(self.fields))


def _error(path: FilePath, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def read_rows(path: FilePath, columns: Columns, max_rows: int | None = None) -> list[Row]:
    """The rows of numbers in a file, in one of the layouts of `columns`, without headings, labels or index column.

    A header that names the columns, bare or as a comment, picks and orders them.
    """
    text = plain(read_text(path))
    headings: list[Row] = []
    rows: list[Row] = []
    for number, line in _lines(text, path):
        try:
            row = _row(path, number, line, columns)
        except InputError as error:
            if rows or len(re.findall(r"[^\W\d]{2,}", line)) < 2:
                raise _error(path, number, str(error)) from None
            continue  # the prose of a title
        if any(field.strip("-=_*+:") for field in row.fields):
            (rows if rows or _is_data(row.fields) else headings).append(row)
        if max_rows is not None and len(rows) > max_rows:
            raise row.error(f"too many rows; the limit is {max_rows}")
    if not rows:
        raise InputError(f"{path} has no rows of numbers; expected one {_layout_names(columns)} on each line")
    _check_shape(headings, rows)
    headers = _commented_headers(text, rows[0], columns) + headings
    places = _named_columns(headers, rows, columns) or _plain_columns(rows, columns)
    return [Row(path, row.line, [row.fields[place] for place in places]) for row in rows]


def _lines(text: str, path: FilePath) -> Iterator[tuple[int, str]]:
    """Each row's line number and text. A row is a line, or an innermost pair of braces or brackets."""

    def blank(comment: re.Match[str]) -> str:
        if comment[1] is not None:
            raise _error(path, comment.string.count("\n", 0, comment.start()) + 1, "'(*' is never closed")
        return " " + "\n" * comment[0].count("\n")

    text = _COMPLEX.sub(r"(\1)", _UNIT.sub("", _COMMENT.sub(blank, text)))
    _check_brackets(text, path)
    text = re.sub("(?i)TwistorParameters", "", _INNERMOST.sub(_on_one_line, text))
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            for part in _BETWEEN_ROWS.split(line):
                yield number, part


def _row(path: FilePath, number: int, line: str, columns: Columns) -> Row:
    keys = _KEY.findall(line)
    if len(keys) > 1 and (places := columns.find(keys)):
        fields = split_fields(_KEY.sub(" ", line))
        if len(fields) != len(keys):
            raise InputError(f"found {len(keys)} names and {len(fields)} values")
        return Row(path, number, [fields[place] for place in places])
    label = _LABEL.match(line)
    rest = line[label.end() :] if label else line
    return Row(path, number, split_fields(rest), bool(label) and not re.search(r"[{\[]", rest))


def _on_one_line(group: re.Match[str]) -> str:
    """Join a wrapped row, keeping the numbers of later lines. Lines that no comma joins are rows of a matrix."""
    joined = group[0].replace("\\\n", "")
    if "," in joined and ";" not in joined and not re.search(r"[0-9][ \t]*+\n\s*+[+-]?[0-9.]", joined):
        return joined.replace("\n", " ") + "\n" * group[0].count("\n")
    return group[0]


def _check_brackets(text: str, path: FilePath) -> None:
    def error(offset: int, message: str) -> InputError:
        return _error(path, text.count("\n", 0, offset) + 1, message)

    opened: list[int] = []
    for bracket in re.finditer(r"[{}\[\]]", text):
        if bracket[0] in "{[":
            opened.append(bracket.start())
            if len(opened) > MAX_NESTING_DEPTH:
                raise error(bracket.start(), f"lists are nested deeper than the limit of {MAX_NESTING_DEPTH}")
        elif not opened or text[opened.pop()] + bracket[0] not in ("{}", "[]"):
            raise error(bracket.start(), f"{bracket[0]!r} closes nothing")
    if opened:
        raise error(opened[-1], f"{text[opened[-1]]!r} is never closed; is the file cut short?")


def _count_numbers(fields: Sequence[str]) -> int:
    return sum(bool(_STARTS_AS_NUMBER.match(field)) for field in fields)


def _is_data(fields: Sequence[str]) -> bool:
    numbers = _count_numbers(fields)
    return _count_numbers(fields[:2]) == 2 or (numbers >= 2 and 2 * numbers > len(fields))


def _check_shape(headings: Sequence[Row], rows: Sequence[Row]) -> None:
    """Neither may a slip in the first row pass for a title, nor a title with numbers in it for a row."""
    first = rows[0]
    width = len(first.fields)
    for row in headings:
        numbers = _count_numbers(row.fields)
        if numbers and 2 * numbers >= len(row.fields) and width - 1 <= len(row.fields) <= width:
            raise row.error(f"{row} is not a row of {width} numbers; mark a title with #")
    for row in rows:
        if len(row.fields) != width:
            raise row.error(f"{row} has {len(row.fields)} columns, but line {first.line} has {width}")
        if row.labelled != first.labelled:
            raise row.error(f"only one of this line and line {first.line} has a label; mark a title with #")


def _commented_headers(text: str, first: Row, columns: Columns) -> list[Row]:
    """The comments above the first row that hold one name for each of its columns."""
    headers = []
    for number, line in enumerate(text.split("\n", first.line - 1)[:-1], 1):
        if comment := _COMMENT.match(line.strip()):
            names = re.findall(r"\w+", _UNIT.sub("", comment[0]))
            if len(first.fields) in (len(names), len(names) + 1) and columns.find(names):
                headers.append(Row(first.path, number, names))
    return headers


def _has_index(rows: Sequence[Row]) -> bool:
    cells = [row.fields[0].removesuffix(".") for row in rows]
    counts = any(all(cell == str(index) for index, cell in enumerate(cells, start)) for start in (0, 1))
    return counts or not _count_numbers(cells)


def _named_columns(headers: Sequence[Row], rows: Sequence[Row], columns: Columns) -> list[int]:
    width = len(rows[0].fields)
    for header in reversed(headers):
        places = columns.find(header.fields)
        if not places:
            continue
        if width == len(places):
            return [place - min(places) for place in places]
        if len(header.fields) == width - 1 and _has_index(rows):
            return [place + 1 for place in places]
        if len(header.fields) == width:
            if 0 in places and len(rows) > 1 and _has_index(rows):
                raise header.error("the first column looks like an index, but this header names it as a value")
            return places
    return []


def _plain_columns(rows: Sequence[Row], columns: Columns) -> range:
    width = len(rows[0].fields)
    widths = [len(layout) for layout in columns.layouts]
    if width in widths:
        return range(width)
    if width - 1 in widths and _has_index(rows):
        return range(1, width)
    hint = "; an index column must count 1, 2, 3, .." if width - 1 in widths else ""
    raise rows[0].error(f"found {width} columns, expected {_layout_names(columns)}{hint}")


def _layout_names(columns: Columns) -> str:
    return " or ".join(repr(" ".join(layout)) for layout in columns.layouts)
