"""Interval evaluation of expressions over many boxes at once (docs/bounds/intervals.md).

An enclosure holds the exact value at every point of its box, and also the value that floating
point computes there. NaN in either end means that nothing is known.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ifsfast.base.rounding import LIBM_ERROR, REDUCTION_ERROR, TINY, UNIT, Floats, nearest_float, up
from ifsfast.base.work import count_work
from ifsfast.symbolic.evaluate import NUMPY, evaluate
from ifsfast.symbolic.expression import Expr, in_order

Interval: TypeAlias = tuple[Any, Any]
# Twice the error: once for the end that we compute, once for any value that others compute.
_LIBM = 2.5 * LIBM_ERROR


def _outward(lo: Any, hi: Any, error: float = 4 * UNIT, tiny: Any = TINY) -> Interval:
    # Scaling keeps infinite ends infinite. An end that overflowed may be finite in truth.
    lo, hi = np.minimum(lo, 1e308), np.maximum(hi, -1e308)
    return lo * (1 - np.copysign(error, lo)) - tiny, hi * (1 + np.copysign(error, hi)) + tiny


def _clip(x: Interval, least: float, most: float) -> Interval:
    return np.maximum(x[0], least), np.minimum(x[1], most)


def _corners(op: str, a: Interval, b: Interval) -> Interval:
    values = [NUMPY[op](x, y) for x in a for y in b]
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _product(op: str, a: Interval, b: Interval) -> Interval:
    """Keeps a known sign, which the allowance for underflow would lose."""
    lo, hi = _outward(*_corners(op, a, b))
    above, below = (a[0] >= 0, b[0] >= 0), (a[1] <= 0, b[1] <= 0)
    lo = np.maximum(lo, np.where(above[0] & above[1] | below[0] & below[1], 0, -np.inf))
    return lo, np.minimum(hi, np.where(above[0] & below[1] | below[0] & above[1], 0, np.inf))


def _unbounded_where(where: Any, x: Interval) -> Interval:
    return np.where(where, -np.inf, x[0]), np.where(where, np.inf, x[1])


def _absolute(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), magnitude(a)


def magnitude(a: Interval) -> Any:
    return np.maximum(-a[0], a[1])


def least_magnitude(a: Interval) -> Any:
    return np.maximum(np.maximum(a[0], -a[1]), 0)


def _holds(a: Interval, point: float, period: float) -> Any:
    """Whether a may hold point + k·period for a whole k."""
    lo, hi = (a[0] - point) / period, (a[1] - point) / period
    slack = 8 * UNIT * (1 + np.maximum(np.abs(lo), np.abs(hi)))
    return np.floor(hi + slack) >= np.ceil(lo - slack)


def reduction_error(a: Interval) -> Any:
    """How far sin, cos or tan may move an argument in a."""
    return np.where(magnitude(a) > 1, REDUCTION_ERROR, 0)


def _tangent(a: Interval) -> Interval:
    lo, hi = _rising("tan", a)
    slack = 3 * reduction_error(a) * (1 + magnitude((lo, hi)) ** 2)
    return _unbounded_where(_holds(a, math.pi / 2, math.pi), _outward(lo - slack, hi + slack))


def _sinusoid(op: str, peak: float, a: Interval) -> Interval:
    ends = [NUMPY[op](np.clip(end, -1e300, 1e300)) for end in a]
    lo, hi = _outward(np.minimum(*ends), np.maximum(*ends), _LIBM, 3 * reduction_error(a) + TINY)
    whole = a[1] - a[0] > 7
    lo = np.where(whole | _holds(a, peak + math.pi, 2 * math.pi), -1, lo)
    return _clip((lo, np.where(whole | _holds(a, peak, 2 * math.pi), 1, hi)), -1, 1)


def _rising(op: str, a: Interval) -> Interval:
    lo, hi = _outward(NUMPY[op](a[0]), NUMPY[op](a[1]), _LIBM)
    return (np.maximum(lo, 0) if op in ("exp", "sqrt", "cosh", "acosh") else lo), hi


def _whole_power(a: Interval, n: int) -> Interval:
    lo, hi = a if n % 2 else _absolute(a)
    least, most = _outward(lo**n, hi**n, _LIBM + 2.5 * n * UNIT)
    return np.maximum(least, np.where(lo >= 0, 0, -np.inf)), most


def _real_power(a: Interval, b: Interval) -> Interval:
    # Adding 0 turns −0 into 0. An odd negative power of −0 would be −∞.
    lo, hi = _outward(*_corners("pow", (a[0] + 0.0, a[1] + 0.0), b), _LIBM)
    return np.where(a[0] >= 0, np.maximum(lo, 0), np.nan), hi


def _xlogx(a: Interval) -> Interval:
    # It is convex, and least at 1/e.
    ends = [NUMPY["xlogx"](end) for end in a]
    lo = np.where(
        (a[0] < 1 / math.e + 1e-15) & (a[1] > 1 / math.e - 1e-15), -1 / math.e, np.minimum(*ends)
    )
    return _outward(lo, np.maximum(*ends), 2 * _LIBM)


def _hypot(a: Interval, b: Interval) -> Interval:
    (near_a, far_a), (near_b, far_b) = _absolute(a), _absolute(b)
    return _clip(_outward(np.hypot(near_a, near_b), np.hypot(far_a, far_b), _LIBM), 0, np.inf)


def _cosine(a: Interval, b: Interval) -> Interval:
    # a / hypot(a, b) rises with a, and moves toward 0 as |b| grows. 0/0 may be any direction.
    near, far = _absolute(b)
    lo = NUMPY["cosine"](a[0], np.where(a[0] < 0, near, far))
    hi = NUMPY["cosine"](a[1], np.where(a[1] > 0, near, far))
    lo, hi = _outward(lo, hi, 2 * _LIBM)
    return np.fmax(lo, -1), np.fmin(hi, 1)


def undecided(test: Interval) -> Any:
    return ~((test[1] < 0) | (test[0] >= 0))


def _angle(y: Interval, x: Interval) -> Interval:
    # Away from the origin and the cut, a box's angles are extreme at its corners.
    lo, hi = _outward(*_corners("atan2", y, x), _LIBM)
    at_origin = (_absolute(y)[0] == 0) & (_absolute(x)[0] == 0)
    every = (at_origin | undecided(y) & (x[0] < 0)) & (lo <= hi)
    half_turn = math.pi * (1 + _LIBM)
    return np.where(every, -half_turn, lo), np.where(every, half_turn, hi)


def _select(test: Interval, a: Interval, b: Interval) -> Interval:
    def end(k: int, hull: Any) -> Any:
        chosen = np.where(test[1] < 0, a[k], np.where(test[0] >= 0, b[k], hull))
        return np.where(np.isnan(test[0]) | np.isnan(test[1]), np.nan, chosen)

    return end(0, np.minimum(a[0], b[0])), end(1, np.maximum(a[1], b[1]))


_RULES: dict[str, Callable[..., Interval]] = {
    # A sum that is tiny is exact.
    "add": lambda a, b: _outward(a[0] + b[0], a[1] + b[1], tiny=0),
    "sub": lambda a, b: _outward(a[0] - b[1], a[1] - b[0], tiny=0),
    "mul": lambda a, b: _product("mul", a, b),
    "div": lambda a, b: _unbounded_where((b[0] <= 0) & (b[1] >= 0), _product("div", a, b)),
    "neg": lambda a: (-a[1], -a[0]),
    "abs": _absolute,
    "floor": lambda a: (np.floor(a[0]), np.floor(a[1])),
    "min": lambda a, b: (np.minimum(a[0], b[0]), np.minimum(a[1], b[1])),
    "max": lambda a, b: (np.maximum(a[0], b[0]), np.maximum(a[1], b[1])),
    "pow": _real_power,
    "xlogx": _xlogx,
    "meet": lambda a, b: (np.fmax(a[0], b[0]), np.fmin(a[1], b[1])),
    "toward": lambda u, c: (np.minimum(u[0], c[0]), np.maximum(u[1], c[1])),
    "hypot": _hypot,
    "cosine": _cosine,
    "atan2": _angle,
    "sin": lambda a: _sinusoid("sin", math.pi / 2, a),
    "cos": lambda a: _sinusoid("cos", 0, a),
    "tan": _tangent,
    "cosh": lambda a: _rising("cosh", _absolute(a)),
    "acos": lambda a: _rising("acos", a[::-1]),
    "select": _select,
    "join": _select,
    "jump": lambda g: _unbounded_where(undecided(g), (0.0, 0.0)),
    "steps": lambda a: _unbounded_where(~(np.floor(a[0]) == np.floor(a[1])), (0.0, 0.0)),
    "pi": lambda: (np.float64(math.pi), np.nextafter(math.pi, 4)),
    "nan": lambda: (np.float64(np.nan), np.float64(np.nan)),
}


def _whole_quotient(a: Interval, b: Interval) -> Interval:
    """A quotient of whole numbers is whole, or at least 1/|b| from any whole number."""
    near = 0.25 / magnitude(b)
    lo, hi = (np.where(abs(np.rint(e) - e) < near, np.rint(e), e) for e in _RULES["div"](a, b))
    return lo, hi


def _work(op: str, boxes: int) -> float:
    each = 5 if op in ("add", "sub", "neg", "abs", "min", "max", "select") else 20
    return (70 if op in ("pow", "atan2", "hypot", "sin", "cos", "tan") else each) * (boxes + 1200)


class Boxes:
    """The boxes whose corners are the columns of lo and hi, with the enclosures found so far."""

    def __init__(self, lo: Floats, hi: Floats) -> None:
        self.lo, self.hi = lo, hi
        self._known: dict[Expr, Interval] = {}

    def __len__(self) -> int:
        return int(self.lo.shape[1])

    def afresh(self) -> "Boxes":
        """The same boxes, without the memory that the enclosures take."""
        return Boxes(self.lo, self.hi)

    def enclose(self, root: Expr) -> Interval:
        if root not in self._known:
            with np.errstate(all="ignore"):
                for node in in_order([root], self._known):
                    lo, hi = self._step(node)
                    count_work(_work(node.op, len(self) if node.uses else 0) if node.args else 0)
                    if node.whole and node.args:  # exact ends let a floor or a test be decided
                        lo, hi = np.ceil(lo), np.floor(hi)
                    if node.args:  # one unknown end makes both unknown
                        lo, hi = np.minimum(lo, hi), np.maximum(lo, hi)
                    self._known[node] = lo, hi
        return self._known[root]

    def _step(self, node: Expr) -> Interval:
        if node.op == "var":
            return self.lo[node.value], self.hi[node.value]
        if node.op == "num":
            value = np.float64(nearest_float(node.value))
            if math.isfinite(value) and node.value == float(value):
                return value, value
            return np.nextafter(value, -np.inf), np.nextafter(value, np.inf)
        args = [self._known[arg] for arg in node.args]
        if node.op == "powi":
            return _whole_power(args[0], node.value)
        if node.op == "div" and node.args[0].whole and node.args[1].whole:
            return _whole_quotient(*args)
        return _RULES[node.op](*args) if node.op in _RULES else _rising(node.op, args[0])


def enclosures(boxes: Boxes, formulas: Sequence[Expr]) -> tuple[Floats, Floats]:
    """The lower and the upper ends, with a row per formula and a column per box."""
    lo, hi = np.empty((2, len(formulas), len(boxes)))
    for k, formula in enumerate(formulas):
        lo[k], hi[k] = boxes.enclose(formula)
    return lo, hi


def constant_values(roots: Sequence[Expr]) -> tuple[Floats, Floats]:
    """Floats for constant expressions, and how far each can be from the exact value."""
    nowhere = np.empty((0, 1))
    boxes = Boxes(nowhere, nowhere)
    values = evaluate(roots, nowhere)[:, 0]
    lo, hi = np.array([boxes.enclose(root) for root in roots], float).T
    with np.errstate(all="ignore"):
        radii = np.maximum(hi - values, values - lo)
    return values, np.where(radii == 0, 0, up(radii))
