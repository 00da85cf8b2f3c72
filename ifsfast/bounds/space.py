"""What a proof on all of space needs besides its constants (docs/bounds/where.md)."""

import numpy as np

from ifsfast.base.rounding import up
from ifsfast.bounds.hypotheses import SUM_TOLERANCE
from ifsfast.bounds.noise.mesh import Mesh
from ifsfast.model.record import Model
from ifsfast.regions.boxes import all_of_space, as_one_cell
from ifsfast.symbolic.calculus import affine_row, collected
from ifsfast.symbolic.expression import ZERO, Expr, in_order
from ifsfast.symbolic.interval import Boxes, enclosures, magnitude

_PARTIAL = ("pow", "sqrt", "log", "tan", "asin", "acos", "acosh", "atanh", "atan2", "nan")


def _cells(model: Model, sets: bool, tails: bool) -> tuple[list[Expr], Boxes]:
    """All coordinates of the maps, and cells of the domain and the noise to enclose them on."""
    roots = [formula for formulas in model.formulas(sets) for formula in formulas]
    # Cutting a box does nothing for the enclosure of an affine formula.
    curved = [root for root in roots if not affine_row(root, len(model.corners()[0]))]
    return roots, Mesh(model, model.domain, curved if model.noise else [], tails).boxes


def maps_are_defined(model: Model, sets: bool) -> bool:
    """Whether every operation has a value on all of the domain, whatever the noise."""
    roots, boxes = _cells(model, sets, tails=True)
    # Only these are looked at, as intervals know nothing of a product such as [0, 1]·R.
    nodes = in_order(roots)
    lo, hi = enclosures(boxes, [node.args[1] for node in nodes if node.op == "div"])
    values = enclosures(boxes, [node for node in nodes if node.op in _PARTIAL])
    return bool(((lo > 0) | (hi < 0)).all() and not np.isnan(values).any())


def everywhere(model: Model, sets: bool) -> Model | None:
    """The system on R^d, if its maps and its probabilities are shown to be valid there."""
    unbounded = model.on(all_of_space(model.dim))
    if not maps_are_defined(unbounded, sets):
        return None
    if sets or model.probabilities.constant:
        return unbounded
    probabilities, space = (
        model.probabilities.expressions(),
        as_one_cell(model.ranges(unbounded.domain)),
    )
    surplus = magnitude(space.enclose(collected(sum(probabilities, ZERO) - 1)))
    valid = enclosures(space, probabilities)[0].min() >= 0 and surplus <= SUM_TOLERANCE
    return unbounded if valid else None


def image_radius(model: Model, sets: bool) -> float:
    """At least the distance from the domain's centre to any image, for any noise in its bulk."""
    roots, boxes = _cells(model, sets, tails=False)
    centre = np.mean(model.domain, axis=1, keepdims=True)
    lo, hi = (end.reshape(-1, model.dim, len(boxes)) for end in enclosures(boxes, roots))
    with np.errstate(all="ignore"):
        radii = np.hypot.reduce(np.maximum(hi - centre, centre - lo), axis=1)
    return up(float(np.fmin(np.max(radii), np.inf)))
