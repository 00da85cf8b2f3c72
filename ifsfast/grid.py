"""The ε-net."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from ifsfast import _core
from ifsfast.base.arguments import is_list, listed, whole
from ifsfast.base.rounding import Floats, proven_arithmetic
from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.symbolic.scalars import real

Box: TypeAlias = tuple[tuple[float, float], ...]
_Ends: TypeAlias = Sequence[float | Fraction | str]
BoxLike: TypeAlias = Sequence[_Ends] | _Ends | Floats


def as_box(domain: Any, name: str = "the domain") -> Box:
    """A checked box. A bare pair (lo, hi) is an interval of the line."""
    axes = listed(domain, name)
    if len(axes) == 2 and not any(map(is_list, axes)):
        axes = [axes]
    pairs = [listed(axis, f"an axis of {name}") if is_list(axis) else [] for axis in axes]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InvalidSystemError(f"{name} is {quoted(domain)}", "give a pair (lo, hi) per axis")
    label = f"an end of {name}"
    box = tuple((real(lo, label), real(hi, label)) for lo, hi in pairs)
    _core.check_domain(box, name)
    return box


def format_box(box: Box) -> str:
    """A short text of a box, rounded outward, that can be pasted as `domain=`."""
    axes = []
    for lo, hi in box:
        unit = Fraction(10) ** (math.floor(math.log10(hi - lo)) - 3)
        ends = math.floor(Fraction(repr(lo)) / unit), math.ceil(Fraction(repr(hi)) / unit)
        axes.append("({}, {})".format(*(float(end * unit) for end in ends)))
    return f"[{', '.join(axes)}]"


class Grid:
    """Evenly spaced points in a box: by default, the centres of equal cells.

    A computation moves each image to the nearest grid point, even an image outside the box. A tie
    goes to the higher point. Wherever a call asks for a grid, you may pass just its shape, and the
    grid then covers the system's domain.

    Parameters
    ----------
    domain : sequence of (lo, hi)
        The box, as one pair of ends per axis.
    shape : int or sequence of int
        The number of points on each axis. A single number applies to every axis.
    endpoints : bool
        If true, the points run from edge to edge of the box, and are not the centres of cells.

    Attributes
    ----------
    domain, shape, endpoints
        As given, with one entry of `shape` per axis.
    dim : int
        The number of axes.
    spacing : tuple of float
        The distance between neighbouring points, on each axis.

    Raises
    ------
    InvalidSystemError
        If the domain is empty, or does not match the shape.
    LimitError
        If the grid is finer than doubles resolve, or has more than 2**63 cells.

    Examples
    --------
    >>> ifs.Grid([(0, 1), (0, 2)], 4).spacing
    (0.25, 0.5)
    """

    __slots__ = ("_net",)

    @proven_arithmetic
    def __init__(
        self, domain: BoxLike, shape: int | Sequence[int], *, endpoints: bool = False
    ) -> None:
        box = as_box(domain)
        counts = listed(shape, "the grid's shape") if is_list(shape) else [shape] * len(box)
        if len(counts) != len(box):
            raise InvalidSystemError(
                f"the grid's shape has {len(counts)} axes and the domain {len(box)}",
                "give one count per axis, or a single int",
            )
        self._net = _core.Net(box, [whole(n, "a grid size", 1) for n in counts], bool(endpoints))

    @classmethod
    def _of(cls, net: _core.Net) -> "Grid":
        grid = cls.__new__(cls)
        grid._net = net
        return grid

    @property
    def domain(self) -> Box:
        return self._net.domain

    @property
    def shape(self) -> tuple[int, ...]:
        return self._net.shape

    @property
    def endpoints(self) -> bool:
        return self._net.endpoints

    @property
    def dim(self) -> int:
        return len(self.shape)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between neighbouring points, per axis."""
        return self._net.steps

    def _identity(self) -> tuple[Box, tuple[int, ...], bool]:
        return self.domain, self.shape, self.endpoints

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        ends = ", endpoints=True" if self.endpoints else ""
        return f"Grid({list(self.domain)}, {self.shape}{ends})"
