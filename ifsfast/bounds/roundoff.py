"""How far rounding takes a formula from its exact value (docs/bounds/intervals.md, "Formulas")."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ifsfast.base.rounding import LIBM_ERROR, TINY, UNIT, Floats, up
from ifsfast.symbolic.calculus import derivatives, partial
from ifsfast.symbolic.expression import Expr, in_order
from ifsfast.symbolic.interval import Boxes, least_magnitude, magnitude, reduction_error, undecided
from ifsfast.symbolic.search import supremum

_OWN_ERROR = dict.fromkeys(("neg", "abs", "min", "max", "floor"), 0.0)
_OWN_ERROR |= dict.fromkeys(("add", "sub", "mul", "div", "sqrt"), UNIT)


class _Errors:
    """Carries an error through the graph by the mean value theorem."""

    def __init__(self, roots: Sequence[Expr], point_error: float) -> None:
        self.roots, self.point_error = roots, point_error
        self.nodes = in_order(roots)
        self.slopes: dict[Expr, list[Expr]] = {}
        for node in self.nodes:
            if node.op == "join":
                self.slopes[node] = derivatives(node.args[1:], node.value[0])
            elif node.uses and node.op != "select":
                self.slopes[node] = [partial(node, k) for k in range(len(node.args))]

    def on(self, boxes: Boxes) -> list[Any]:
        errors: dict[Expr, Any] = {}
        for node in self.nodes:
            lo, hi = boxes.enclose(node)
            if node.op == "var":
                errors[node] = self.point_error
            elif not node.uses:
                errors[node] = up(hi - lo) * (hi != lo)
            elif node.op in ("select", "join"):
                errors[node] = self.conditional(node, boxes, errors)
            else:
                errors[node] = self.operation(node, boxes, errors)
        return [errors[root] + 0 * magnitude(boxes.enclose(root)) for root in self.roots]

    def operation(self, node: Expr, boxes: Boxes, errors: dict[Expr, Any]) -> Any:
        size = magnitude(boxes.enclose(node))
        own = _OWN_ERROR.get(node.op, LIBM_ERROR + (node.value or 0) * UNIT)
        total = own * size + TINY if own else 0.0
        if node.op in ("sin", "cos", "tan"):
            slope_near = 2 * (1 + size**2) if node.op == "tan" else 2
            total = total + slope_near * reduction_error(boxes.enclose(node.args[0]))
        for position, (arg, slope) in enumerate(zip(node.args, self.slopes[node], strict=True)):
            steepest = magnitude(boxes.enclose(slope))
            if node.op == "pow" and position:  # a^b·|log a| <= 1/b for a <= 1, down to a = 0
                base, exponent = (boxes.enclose(part) for part in node.args)
                cap = up(1 / exponent[0] + size * np.log(np.maximum(base[1], 1)))
                steepest = np.fmin(steepest, np.where(exponent[0] > 0, cap, np.inf))
            total = total + np.where(errors[arg] == 0, 0, steepest * errors[arg])
        return up(total)

    def conditional(self, node: Expr, boxes: Boxes, errors: dict[Expr, Any]) -> Any:
        test, below, above = node.args
        sign = boxes.enclose(test)
        mistaken: Any = np.inf
        if node.op == "join":
            # A misjudged point is within `reach` of the boundary, where the two sides agree.
            index, slope = node.value
            least, most = boxes.enclose(slope)
            reach = up(errors[test] / least_magnitude((least, most)))
            lo, hi = boxes.lo.copy(), boxes.hi.copy()
            lo[index] = np.nextafter(lo[index] - reach, -np.inf)
            hi[index] = np.nextafter(hi[index] + reach, np.inf)
            wider = Boxes(lo, hi)
            mistaken = reach * sum(magnitude(wider.enclose(side)) for side in self.slopes[node])
        either = up(np.maximum(errors[below], errors[above]) + mistaken)
        return np.where(
            undecided(sign), either, np.where(sign[1] < 0, errors[below], errors[above])
        )


def evaluation_errors(roots: Sequence[Expr], lo: Floats, hi: Floats, point_error: float) -> Floats:
    """For each root, at least |computed value at x′ − exact value at x|.

    x lies in one of the boxes; x′ lies in their bounding box, and within `point_error` of x
    in each variable.
    """
    if not roots:
        return np.zeros(0)
    errors = _Errors(roots, point_error)
    lo, hi = lo.reshape(len(lo), -1), hi.reshape(len(hi), -1)
    least, most = lo.min(axis=1, keepdims=True), hi.max(axis=1, keepdims=True)

    def objective(boxes: Boxes) -> list[Any]:
        wide_lo = np.nextafter(boxes.lo - point_error, -np.inf)
        wide_hi = np.nextafter(boxes.hi + point_error, np.inf)
        return errors.on(Boxes(np.maximum(wide_lo, least), np.minimum(wide_hi, most)))

    involved = [*roots, *(slope for slopes in errors.slopes.values() for slope in slopes)]
    return supremum(objective, lo, hi, involved, lambda seen: 2 * seen, effort=0.5)[0]
