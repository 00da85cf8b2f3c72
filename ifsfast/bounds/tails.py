"""Moments of unbounded measures (docs/bounds/integrals.md, "Integrands that grow")."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.contraction.slopes import entries, jacobian
from ifsfast.bounds.noise.discrete import BULK, exponential_tail
from ifsfast.bounds.noise.growth import growth_of, noise_rates
from ifsfast.bounds.noise.mesh import Mesh, or_infinite
from ifsfast.bounds.probabilities import arrays_of
from ifsfast.model.record import Model
from ifsfast.regions.boxes import all_of_space
from ifsfast.symbolic.calculus import collected
from ifsfast.symbolic.continuity import mark_joins
from ifsfast.symbolic.expression import Expr, in_order, make, number, substitute, variable
from ifsfast.symbolic.interval import Boxes
from ifsfast.symbolic.search import length_bound, norm_bound

DEGREES = np.arange(41)
_LEAST = 1e-6  # of a slope or a move, so that no product of 40 underflows
_RATE_SHARE = 1 / 4


def _beyond_bulk(model: Model, rates: Floats) -> float:
    """At least the mean of exp(Σ rate·|z|), where some variable is beyond its bulk."""
    pairs = list(zip((z.law for z in model.noise), rates.tolist(), strict=True))
    means = [exponential_tail(*pair, 0) for pair in pairs]
    return sum(
        exponential_tail(law, rate, BULK[law][1]) * math.prod(means[:k] + means[k + 1 :])
        for k, (law, rate) in enumerate(pairs)
    )


def _mixed_means(model: Model, formulas: Sequence[Expr], centre: Floats, unit: float) -> Floats:
    """At least E a^k·b^l in row k and column l, for a map's steepest slope a and its move b."""
    slope, space = jacobian(mark_joins(formulas), range(model.dim)), all_of_space(model.dim)
    there = {variable(k): number(c) for k, c in enumerate(centre.tolist())}
    images = zip(substitute(formulas, there), there.values(), strict=True)
    move = [collected((image - c) / number(unit)) for image, c in images]
    bulk = Mesh(model, space, [*entries([slope]), *move], tails=False)
    a, b = (
        np.maximum(bulk.table(size)[0], _LEAST) ** DEGREES[:, None]
        for size in (norm_bound(bulk.boxes, slope), length_bound(bulk.boxes, move))
    )
    means = (a * bulk.masses) @ b.T
    if not model.has_bounded_noise:
        whole, rates = Mesh(model, space, [], tails=True).boxes, noise_rates(model, _RATE_SHARE)
        grown = [growth_of(vector, whole, rates) for vector in (entries([slope]), move)]
        a, b = (np.maximum(np.max(part.factor), _LEAST) ** DEGREES for part in grown)
        for k, n in itertools.combinations_with_replacement(DEGREES, 2):
            total = up(k * grown[0].rates + (n - k) * grown[1].rates)
            means[k, n - k] += a[k] * b[n - k] * _beyond_bulk(model, total)
    return up(np.asarray(or_infinite(means)))


def moment_bounds(model: Model, centre: Floats, unit: float) -> Floats:
    """At least E(|X − centre|/unit)^n for each of `DEGREES`, or inf.

    For an IFS of formulas with constant probabilities, which is proven on all of space.
    """
    arrays, active = arrays_of(model), model.active(sets=False)
    laws = (
        arrays.probabilities[None]
        if arrays.state_probabilities is None
        else arrays.state_probabilities
    )
    with np.errstate(all="ignore"):
        each = [_mixed_means(model, formulas, centre, unit) for formulas in model.formulas()]
        by_state = np.tensordot(laws[:, active] + arrays.probability_error, each, 1)
        means, found = up(or_infinite(by_state.max(axis=0))), np.full(len(DEGREES), math.inf)
        found[0] = 1
        for n in itertools.takewhile(lambda n: means[n, 0] < 1, range(1, len(DEGREES))):
            lower = sum(math.comb(n, k) * means[k, n - k] * found[k] for k in range(n))
            found[n] = up(lower / (1 - means[n, 0]))
    return found


def growth_around(parts: Sequence[Expr], centre: Floats, unit: float) -> tuple[float, float]:
    """C and k such that Σ|part| <= C·max(1, |x − centre|/unit)^k, in the maximum norm."""
    far, dim = variable(len(centre)), len(centre)
    x = {
        variable(v): number(c) + number(unit) * variable(v) * make("exp", far)
        for v, c in enumerate(centre.tolist())
    }
    parts = substitute(parts, x)
    # The centre cancels in a term such as x − 1000.
    sums = {node: collected(node) for node in in_order(parts) if node.op in ("add", "sub")}
    boxes = Boxes(*np.array([*[(-1.0, 1.0)] * dim, (0.0, math.inf)]).T[:, :, None])
    with np.errstate(all="ignore"):
        factor, rates = growth_of(substitute(parts, sums), boxes, {far: 1.0})
    return float(or_infinite(np.max(factor))), float(or_infinite(rates[0]))
