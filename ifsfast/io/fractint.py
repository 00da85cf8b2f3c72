"""Fractint's `.ifs` files, and IFS Construction Kit's dialect of them."""

import re
from fractions import Fraction
from functools import partial

from ifsfast.errors import FormatError
from ifsfast.io.rows import Entry, Row, check_marks, is_value, system_of, value_of
from ifsfast.system import System

_MARKER = re.compile(r"\(\s*([23])d\s*\)$", re.IGNORECASE)


def _without_comment(line: str) -> str:
    cells = line.rstrip("; \t}").split(";")
    if len(cells) >= 6 and all(map(is_value, cells)):  # a row from a spreadsheet
        return line.replace(";", " ")
    return line.partition(";")[0]


def _fields(body: list[tuple[int, str]]) -> list[tuple[int, list[str]]]:
    lines = [(number, text.split()) for number, text in body]
    every = [(number, field) for number, fields in lines for field in fields]
    # In "0,5 0 0 0,5 0 0" blanks separate the numbers, so the commas are decimal.
    if all(is_value(field) and not field.endswith(",") for _, field in every):
        check_marks(every)
    else:
        lines = [(number, text.replace(",", " ").split()) for number, text in body]
    return [(number, fields) for number, fields in lines if fields]


def _build(name: str, dim: int | None, body: list[tuple[int, str]], closed: bool) -> System:
    if not closed:
        raise FormatError("its closing } is missing; add it")
    lines = [Row(number, [value_of(f, number) for f in fields]) for number, fields in _fields(body)]
    if not lines:
        raise FormatError("it has no maps; add a row of a b c d e f p")
    widths = {None: (7, 13), 2: (7,), 3: (13,)}[dim]
    counts = [len(line.values) for line in lines]
    if len(set(counts)) == 1 and (counts[0] in widths or counts[0] + 1 in widths):
        return system_of(lines, name)
    stream = [(line.line, value) for line in lines for value in line.values]
    readings = [
        [
            Row(stream[at][0], [v for _, v in stream[at : at + width]])
            for at in range(0, len(stream), width)
        ]
        for width in widths
        if len(stream) % width == 0
    ]
    if not readings:
        usual = max(set(counts), key=counts.count)
        odd = next((line for line in lines if len(line.values) != usual), lines[0])
        raise FormatError(
            f"line {odd.line} has {len(odd.values)} numbers, and the {len(stream)} in all do not "
            "make whole rows; give each map 7 (13 in 3-D), or leave p out of every row"
        )
    return system_of(
        min(readings, key=lambda rows: abs(sum((r.values[-1] for r in rows), Fraction(-1)))), name
    )


def fractint_entries(text: str, default_name: str) -> list[Entry]:
    entries: list[Entry] = []
    heading, start = "", 0
    body: list[tuple[int, str]] | None = None

    def finish(body: list[tuple[int, str]], closed: bool) -> None:
        marker = _MARKER.search(heading)
        name = heading[: marker.start() if marker else None].strip() or default_name
        if name.casefold() != "comment":
            dim = int(marker[1]) if marker else None
            entries.append(Entry(name, start, partial(_build, name, dim, body, closed)))

    for number, line in enumerate(text.split("\n"), 1):
        parts = re.split(r"([{}])", _without_comment(line))
        for piece, brace in zip(parts[::2], [*parts[1::2], ""], strict=True):
            if body is not None and brace == "{":
                finish(body, closed=False)
                body = None
            if body is None:
                heading = " ".join(piece.split()) or heading
                body, start = ([], number) if brace == "{" else (None, start)
                continue
            body.append((number, piece))
            if brace == "}":
                finish(body, closed=True)
                heading, body = "", None
    if body is not None:
        finish(body, closed=False)
    return entries
