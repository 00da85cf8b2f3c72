"""Affine maps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ifsfast._core import MAX_DIM, MAX_ORDER
from ifsfast.base.arguments import is_list, listed
from ifsfast.base.rounding import Floats, proven_arithmetic
from ifsfast.errors import InvalidSystemError, LimitError, quoted
from ifsfast.symbolic.scalars import (
    Formula,
    Scalar,
    Written,
    floats_of,
    real,
    scalar,
    written,
)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """An affine map as rows of matrix entries, each followed by its offset."""

    exact: tuple[tuple[Scalar, ...], ...]
    values: Floats
    radii: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[Scalar]], label: str) -> Coefficients:
        values, radii = floats_of([entry for row in rows for entry in row])
        if not (np.isfinite(values).all() and np.isfinite(radii).all()):
            kind = "NaN" if np.isnan(values).any() else "infinity"
            raise InvalidSystemError(
                f"{label} has {kind} among its coefficients", "give finite ones"
            )
        values.flags.writeable = False
        return cls(
            tuple(map(tuple, rows)), values.reshape(len(rows), -1), radii.reshape(len(rows), -1)
        )


class Affine:
    """The map x ↦ matrix·x + offset.

    Parameters
    ----------
    matrix : d × (m·d) numbers
        A list of rows. For a map of one point in d dimensions it is d × d. For a map of m points (a
        GIFS), the m square matrices stand side by side. Entries are floats, Fractions or constant
        text such as "cos(pi/6)"; Fractions and text are exact. In one dimension, you may give just
        one row or one number.
    offset : d numbers
        The vector that is added. Its entries are of the same kinds.

    Attributes
    ----------
    matrix, offset : ndarray
        The entries as the nearest floats. Read-only.

    Raises
    ------
    InvalidSystemError
        If the shapes do not match, or an entry is not a finite real number.
    LimitError
        If the dimension or the order is too large.

    Examples
    --------
    >>> ifs.Affine([["1/2", 0], [0, "1/4"]], [1, 0])
    Affine([[0.5, 0.0], [0.0, 0.25]], [1.0, 0.0])
    """

    __slots__ = ("_coefficients", "_rows")

    @proven_arithmetic
    def __init__(
        self,
        matrix: Formula | Iterable[Formula | Iterable[Formula]],
        offset: Formula | Iterable[Formula],
    ) -> None:
        rows: list[Any] = listed(matrix, "the matrix") if is_list(matrix) else [matrix]
        offsets = listed(offset, "the offset") if is_list(offset) else [offset]
        if not any(map(is_list, rows)):
            rows = [rows]
        rows = [listed(row, "a row of the matrix") for row in rows]
        dim, widths = len(rows), sorted({len(row) for row in rows})
        if len(widths) > 1 or not widths[0] or widths[0] % dim or len(offsets) != dim:
            raise InvalidSystemError(
                f"an affine map's shapes do not match: the matrix has {dim} row(s) of "
                f"{' or '.join(map(str, widths))} and the offset {len(offsets)} entries",
                "give d rows of m·d, and d offsets",
            )
        check_size(dim, widths[0] // dim)
        label = "an entry of an affine map"
        self._rows: tuple[tuple[Written, ...], ...] = tuple(
            tuple(written(entry, label) for entry in (*row, shift))
            for row, shift in zip(rows, offsets, strict=True)
        )
        exact = [[scalar(entry, label) for entry in row] for row in self._rows]
        self._coefficients = Coefficients.of(exact, "an affine map")

    @classmethod
    @proven_arithmetic
    def similarity(cls, ratio: Formula, angle: Formula, fixed_point: Iterable[Formula]) -> Affine:
        """The map of the plane that scales by `ratio` and turns by `angle` about a fixed point.

        The angle is in radians, anticlockwise. The map is exact unless an argument is a float. In
        that case its entries are rounded to floats, and those define the map.

        Parameters
        ----------
        ratio, angle : number or constant text
        fixed_point : (x, y)

        Returns
        -------
        Affine

        Raises
        ------
        InvalidSystemError
            If an argument is not finite, or the point is not in the plane.

        Examples
        --------
        >>> ifs.Affine.similarity("1/2", 0, (1, 0))
        Affine([[0.5, 0.0], [0.0, 0.5]], [0.5, 0.0])
        """
        point = listed(fixed_point, "the fixed point")
        if len(point) != 2:
            raise InvalidSystemError(f"the fixed point is {quoted(fixed_point)}", "give (x, y)")
        label = "an argument of a similarity"
        given = [written(value, label) for value in (ratio, angle, *point)]
        size, turn, u, v = (real(value, label) for value in given)
        if not math.isfinite(turn):
            raise InvalidSystemError(f"the angle is {turn}", "give a finite one")
        if any(isinstance(value, float) for value in given):
            a, b = size * math.cos(turn), size * math.sin(turn)
            return cls([[a, -b], [b, a]], [u - (a * u - b * v), v - (b * u + a * v)])
        r, t, x, y = (f"({value})" for value in given)
        c, s = f"{r}*cos{t}", f"{r}*sin{t}"
        return cls([[c, f"-{s}"], [s, c]], [f"{x}-{c}*{x}+{s}*{y}", f"{y}-{s}*{x}-{c}*{y}"])

    @property
    def matrix(self) -> Floats:
        """The nearest floats, d × (m·d) and read-only."""
        return self._coefficients.values[:, :-1]

    @property
    def offset(self) -> Floats:
        """The nearest floats, d of them and read-only."""
        return self._coefficients.values[:, -1]

    def _arguments(self) -> tuple[list[list[Written]], list[Written]]:
        return [list(row[:-1]) for row in self._rows], [row[-1] for row in self._rows]

    def __reduce__(self) -> tuple[Any, ...]:
        return Affine, self._arguments()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Affine) and self._rows == other._rows

    def __hash__(self) -> int:
        return hash(self._rows)

    def __repr__(self) -> str:
        return f"Affine({self.matrix.tolist()}, {self.offset.tolist()})"


def check_size(dim: int, order: int) -> None:
    if dim > MAX_DIM or order > MAX_ORDER:
        raise LimitError(
            f"dimension {dim} and order {order} are past the limits of {MAX_DIM} and {MAX_ORDER}",
            "use a smaller system",
        )
