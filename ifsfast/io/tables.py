"""Bare tables: one affine map a row, as CSV, TSV or aligned text."""

import csv
import re
from typing import TypeAlias

from ifsfast._core import MAX_MAPS
from ifsfast.errors import FormatError, InvalidSystemError, LimitError, quoted
from ifsfast.io.rows import (
    BrokenEntryError,
    Row,
    check_marks,
    column_names,
    is_value,
    system_of,
    value_of,
)
from ifsfast.symbolic.parse import MAX_LENGTH
from ifsfast.system import System

Line: TypeAlias = tuple[int, list[str]]
# A row may begin with a spreadsheet's #DIV/0!, #N/A or ####, and must not vanish as a comment.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|#*[,;\t]\s*[-+.\d])|%|//|;[^;]*$)")
_WIDTHS = (6, 7, 12, 13)
_ALIASES = dict.fromkeys(("prob", "probability", "probabilities", "weight"), "p")
_ORDER_HINT = 'name the columns in a header row, or with columns="p a b c d e f" (--columns)'


def _split(line: str) -> list[str]:
    """The cells of a line, by whichever separator gives it the most numbers."""
    blanks = re.split(r"[#;]", line.replace(" %", "%"))[0] if line.count(";") < 5 else line
    candidates = [[cell.strip('"') for cell in blanks.split()]]
    for separator in ";\t|&,":
        if line.count(separator) >= 5:
            source = line if separator == ";" else re.split(r";|\s#|\\\\", line)[0]
            try:
                cells = next(csv.reader([source], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            candidates.append([cell.strip() for cell in cells])
    if not all(is_value(cell) and not cell.endswith(",") for cell in candidates[0]):
        candidates.append(blanks.replace(",", " ").split())

    def merit(cells: list[str]) -> tuple[bool, int]:
        good = [(is_value(c) and not c.endswith(",")) or _name(c) in _KNOWN for c in cells if c]
        return all(good) and len(good) > 1, sum(good)

    return max(candidates[1:-1] + candidates[-1:] + candidates[:1], key=merit)


def _name(cell: str) -> str:
    """A header cell's column: `A`, `a_i` and `p (%)` name a, a and p."""
    word = re.sub(r"(?<=\w)_\{?[a-z]\}?$", "", cell.strip(" #$'").casefold())
    return _ALIASES.get(word, word)


_KNOWN = set(column_names(13))


def _is_header(cells: list[str]) -> bool:
    return len(_KNOWN & set(map(_name, cells))) >= 4 and not any(map(is_value, cells))


def _sort_lines(text: str) -> tuple[Line | None, list[Line]]:
    """The header, and the rows. Titles above them, comments and empty rows are dropped."""
    header, rows, above = None, list[Line](), None
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) > 2 * MAX_MAPS or any(len(line) > MAX_LENGTH for _, line in lines):
        raise LimitError(
            f"a table is limited to {MAX_MAPS} maps and {MAX_LENGTH} characters a line; shorten it"
        )
    for number, line in lines:
        comment = bool(_COMMENT.match(line))
        if not line.strip(' \t,;|&"-:=+') or (comment and (rows or header)):
            continue
        cells = _split(line.lstrip("#% ") if comment else line)
        if not rows and _is_header(cells):
            header = number, cells
        elif not comment and (rows or header or sum(map(is_value, cells)) >= 4):
            rows.append((number, cells))
        elif not comment:
            separated = any(line.count(mark) >= 5 for mark in ",;\t|&")
            above = (number, cells) if separated or max(map(len, cells), default=9) <= 8 else None
    # A line above the rows with a cell for each column is no title, even if it makes no sense.
    if rows and above and not header and sum(map(bool, above[1])) >= sum(map(bool, rows[0][1])):
        return (None, [above, *rows]) if any(map(is_value, above[1])) else (above, rows)
    counted = [cell for cell in rows[0][1] if cell] if rows and not header else []
    if len(counted) >= 6 and counted == list(map(str, range(len(counted)))):
        return None, rows[1:]  # the column numbers that pandas writes
    return header, rows


def _numbers_rows(column: list[str]) -> bool:
    """Whether a column is empty, or counts or labels the rows."""
    counts = [[str(k + first) for k in range(len(column))] for first in (0, 1)]
    return [cell.rstrip(".):") for cell in column] in counts or not any(map(is_value, column))


def _align(header: Line | None, rows: list[Line]) -> tuple[list[str] | None, list[list[str]]]:
    """The names, and the columns without those that are empty throughout."""
    lines = [header, *rows] if header else rows
    width = max(len(cells) for _, cells in lines)
    columns = list(zip(*(cells + [""] * (width - len(cells)) for _, cells in lines), strict=True))
    columns = [column for column in columns if any(column[bool(header) :])]
    filled = [sum(map(bool, cells)) for _, cells in rows]
    usual = max(set(filled), key=filled.count)
    for (number, _), found in zip(rows, filled, strict=True):
        if found != usual and (not header or found > usual):
            raise FormatError(
                f"line {number} has {found} values and others have {usual}; give each row as many"
            )
    if not header:
        return None, list(map(list, columns))
    return [_name(column[0]) for column in columns], [list(column[1:]) for column in columns]


def _unnamed(columns: list[list[str]], line: int) -> list[str]:
    width, last = len(columns), columns[-1]
    ends_in_p = all(map(is_value, last)) and 0.99 < sum(value_of(c, line) for c in last) < 1.01
    if width - 1 in _WIDTHS and _numbers_rows(columns[0]) and not (width in _WIDTHS and ends_in_p):
        return ["", *column_names(width - 1)]
    if width not in _WIDTHS:
        raise FormatError(
            f"line {line} has {width} columns; give a b c d e f and perhaps p (12 or 13 in 3-D), "
            f"or {_ORDER_HINT}"
        )
    return column_names(width)


def read_table(text: str, name: str, order: str | None) -> System:
    header, rows = _sort_lines(text)
    if not rows:
        raise FormatError(
            "no system was found; give TOML or JSON with maps, a Fractint entry, or rows of "
            "a b c d e f p"
        )
    names, columns = _align(header, rows)
    if order is not None:
        names = [_name(word) for word in order.replace(",", " ").split()]
        if len(names) != len(columns):
            raise FormatError(
                f"columns names {len(names)} columns and line {rows[0][0]} has {len(columns)}; "
                "name each one, with _ for one to skip"
            )
    guessed = names is None
    names = _unnamed(columns, rows[0][0]) if names is None else names
    wanted = column_names((12 if {"g", "h", "l"} <= set(names) else 6) + ("p" in names))
    where = f"line {header[0]}" if header and order is None else "columns"
    for letter in wanted:
        if names.count(letter) != 1:
            raise FormatError(
                f"{where}: {names.count(letter)} columns with values are named {letter}; "
                f"for x' = ax + by + e and y' = cx + dy + f, {_ORDER_HINT}"
            )
    for label, column in zip(names, columns, strict=True):
        if label not in (*wanted, "_") and not _numbers_rows(column):
            raise FormatError(f"{where}: the column {quoted(label)} is unknown; {_ORDER_HINT}")
    chosen = zip(*(columns[names.index(letter)] for letter in wanted), strict=True)
    table = [(number, cells) for (number, _), cells in zip(rows, chosen, strict=True)]
    values = [Row(number, [value_of(cell, number) for cell in cells]) for number, cells in table]
    check_marks([(number, cell) for number, cells in table for cell in cells])
    try:
        return system_of(values, name)
    except InvalidSystemError as error:
        if not guessed:
            raise
        raise BrokenEntryError(
            f"{error}. If the order is not {' '.join(wanted)}, {_ORDER_HINT}"
        ) from None
