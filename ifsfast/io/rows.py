"""Rows of affine coefficients, as `.ifs` files and tables both hold them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ifsfast._core import MAX_MAPS
from ifsfast.errors import FormatError, InvalidSystemError, LimitError, quoted
from ifsfast.maps import Affine
from ifsfast.symbolic.evaluate import nearest_float
from ifsfast.symbolic.parse import NUMBER, exact
from ifsfast.system import System

_VALUE = re.compile(rf"([+-]?{NUMBER})(?:/({NUMBER}))?( ?%)?")
_SPELLINGS = str.maketrans({"\u2013": "-", "\u2014": "-", "\u2044": "/", "D": "e", "d": "e"})


class Entry(NamedTuple):
    """A system of a file, not yet built: a broken one must not block the others."""

    name: str
    line: int
    build: Callable[[], System]


class Row(NamedTuple):
    line: int
    values: Sequence[Fraction]


class BrokenEntryError(FormatError, InvalidSystemError):
    """A file is well formed, but what it describes is no system."""


def _match(field: str) -> re.Match[str] | None:
    field = field.strip()
    if len(field.lstrip("+-")) == 1 and not field.isascii():  # such as ½
        field = unicodedata.normalize("NFKC", field)
    return _VALUE.fullmatch(field.translate(_SPELLINGS).replace(",", "."))


def is_value(field: str) -> bool:
    return _match(field) is not None


def value_of(field: str, line: int) -> Fraction:
    """A decimal, a quotient or a percentage, exactly. A comma in a field is a decimal comma."""
    match = _match(field)
    if not match or not exact(match[2] or "1"):
        what = f"{quoted(field)} is not a number" if field.strip() else "a cell is empty"
        raise FormatError(f"line {line}: {what}; write one such as 0.5, -1e-3 or 1/3")
    return exact(match[1]) / exact(match[2] or "1") / (100 if match[3] else 1)


def check_marks(fields: Sequence[tuple[int, str]]) -> None:
    """Among decimal commas a point may group thousands, and the other way round."""
    commas = [(line, field) for line, field in fields if "," in field]
    points = [(line, field) for line, field in fields if "." in field]
    if commas and points:
        line, field = min(commas, points, key=len)[0]
        raise FormatError(
            f"line {line}: {quoted(field)} is ambiguous, as both commas and points stand inside "
            "numbers; use decimal points throughout, and no thousands separators"
        )


def column_names(width: int) -> list[str]:
    """Fractint's order, for a row of 6, 7, 12 or 13 numbers."""
    return [*"abcdefghijkl"[: width - width % 2], *"p"[: width % 2]]


def system_of(rows: Sequence[Row], name: str) -> System:
    """Each row is a matrix by rows, an offset and perhaps a probability."""
    if len(rows) > MAX_MAPS:
        raise LimitError(f"{len(rows)} maps are past the limit of {MAX_MAPS}; use fewer")
    dim, has_p = (2 if len(rows[0].values) < 12 else 3), len(rows[0].values) % 2
    maps = []
    for j, (line, values) in enumerate(rows):
        if has_p and values[-1] < 0:
            raise BrokenEntryError(
                f"line {line}: the probability of map {j + 1} is negative "
                f"({nearest_float(values[-1]):.10g}); make it a number from 0 to 1"
            )
        matrix = [values[k * dim : (k + 1) * dim] for k in range(dim)]
        maps.append(Affine(matrix, values[dim * dim : dim * dim + dim]))
    return System(maps, [row.values[-1] for row in rows] if has_p else None, name=name)
