"""The errors of evaluating a system that is not affine, entered in its lowered form."""

import math
from dataclasses import replace

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import up
from ifsfast.bounds._lemma import NORMALISING, stated_error
from ifsfast.bounds.hypotheses import callable_error, callable_type
from ifsfast.bounds.noise.discrete import BULK
from ifsfast.bounds.roundoff import evaluation_errors
from ifsfast.model.functions import Function
from ifsfast.model.lowered import Lowered
from ifsfast.model.record import Model
from ifsfast.regions.orbits import trial_points
from ifsfast.symbolic.continuity import mark_joins
from ifsfast.symbolic.evaluate import evaluate
from ifsfast.symbolic.expression import Expr, in_order

_CUT = "may meet a branch cut or a pole"
_LEAST_OPENING = math.pi  # seen from a branch point, so that it lies outside the support's hull
_TURN_THE_CUT = " (a cut can be turned away, as i*sqrt(c - z) does for sqrt(z - c))"


def _cause(formulas: tuple[Expr, ...]) -> str:
    ops = {node.op for node in in_order(mark_joins(formulas)) if node.uses}
    if ops & {"floor", "select"}:
        return "has a jump, or could not be shown continuous,"
    return _CUT if "atan2" in ops else "has an unbounded slope"


def _cut_can_turn(model: Model, formulas: tuple[Expr, ...]) -> bool:
    """Whether trial orbits cross a cut, and keep to one side of every branch point."""
    if model.noise or model.has_callables or (points := trial_points(model)) is None:
        return False
    crosses = False
    for node in in_order(formulas):
        if node.op == "atan2" and node.uses:
            y, x = evaluate(node.args, np.tile(points, (model.order, 1)))
            angles = np.sort(np.arctan2(y, x))
            if np.diff(angles, append=angles[0] + 2 * np.pi).max() < _LEAST_OPENING:
                return False
            crosses |= bool(x.min() < 0 and y.min() <= 0 <= y.max())
    return crosses


def with_rounding(model: Model, lowered: Lowered) -> tuple[Lowered, str]:
    """The model with the errors of evaluating it, and the first part for which there is none."""
    if not lowered.program:
        return lowered, ""
    active = model.active(lowered.sets)
    bulk = [BULK[drawn.law] for drawn in model.noise]  # where all atoms of the noise lie
    point_error = max(_core.Net(b, [1] * len(b)).point_error for b in [model.domain, *zip(bulk)])
    lo, hi = np.array([*model.domain * model.order, *bulk]).T
    parts = {f"map {j + 1}": model.maps[j].formulas or () for j in active}
    maps = len(parts)
    if not (lowered.sets or model.probabilities.constant):
        for j, p in enumerate(model.probabilities.expressions()):
            parts[f"the probability of map {j + 1}"] = (p,) if p.uses else ()
    roots = mark_joins([root for part in parts.values() for root in part])
    errors = iter(evaluation_errors(roots, lo, hi, point_error).tolist())
    totals = [sum(next(errors) for _ in part) for part in parts.values()]
    stated = [
        stated_error(model.domain, (model.lipschitz or ())[j] or (), callable_error(model))
        for j in active
        if model.maps[j].function
    ]
    unbounded = [label for label, total in zip(parts, totals, strict=True) if math.isinf(total)]
    if unbounded:
        cause = _cause(parts[unbounded[0]])
        reason = f"{unbounded[0]} {cause} on the domain, so it has no Lipschitz constant"
        return lowered, reason + _TURN_THE_CUT * (
            cause == _CUT and _cut_can_turn(model, parts[unbounded[0]])
        )
    eps = float(callable_type(model).eps)
    lowered = replace(
        lowered,
        map_evaluators=tuple(
            replace(evaluator, assumed_eps=eps) if isinstance(evaluator, Function) else evaluator
            for evaluator in lowered.map_evaluators
        ),
        map_error=up(max(totals[:maps] + stated)),
        probability_error=up(lowered.probability_error + NORMALISING * sum(totals[maps:])),
    )
    return lowered, ""
