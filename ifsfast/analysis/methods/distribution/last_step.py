"""The distribution function after one exact step of noise (docs/digits.md, "A last step")."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from ifsfast.analysis.estimate import total
from ifsfast.analysis.methods.distribution.staircases import Brackets, Quantiles, Staircase
from ifsfast.analysis.moments import exact_choice
from ifsfast.analysis.question import Distribution
from ifsfast.analysis.support import outer_box
from ifsfast.base.rounding import UNIT, Floats, up
from ifsfast.base.work import count_work
from ifsfast.bounds.noise.discrete import BULK
from ifsfast.engine.solve import solve
from ifsfast.errors import LimitError
from ifsfast.measure import Measure
from ifsfast.model.exact import probabilities_of
from ifsfast.regions.boxes import outer_corners
from ifsfast.symbolic.calculus import derivatives
from ifsfast.symbolic.continuity import mark_joins
from ifsfast.symbolic.expression import ONE, ZERO, Expr, number, substitute, variable
from ifsfast.symbolic.interval import Boxes, constant_values, enclosures, least_magnitude

# At least the suprema of f(z)·|z|^k for k = 0, 1, 2, where f is the density.
_PEAKS = {"normal": (0.399, 0.242, 0.294), "exponential": (1.0, 0.368, 0.542)}
_NODES_PER_UNIT = 64  # for the normal law
_VALUE_ERROR = 2e-10  # of a law's distribution function as computed here, and of the sums
_CELLS = 1024  # on which slopes are enclosed
_MOST_VALUES = 1e8  # places × atoms × maps, for one measure
_MARGINS = (
    1.3,
    2.5,
    8,
    64,
)  # of the error in F: how far from its level a quantile's ends are tried


@cache
def _normal_table() -> Floats:
    from flint import arb

    from ifsfast.base.precision import precision

    reach = round(BULK["normal"][1] * _NODES_PER_UNIT)
    with precision(64):
        nodes = (arb(k) / _NODES_PER_UNIT for k in range(-reach, reach + 1))
        return np.array([float((-z / arb(2).sqrt()).erfc() / 2) for z in nodes])


def standard_cdf(law: str, z: Floats) -> Floats:
    z = z.clip(*BULK[law])
    if law != "normal":
        return z if law == "uniform" else 1 - np.exp(-z)
    table, nearest = _normal_table(), np.rint(z * _NODES_PER_UNIT)
    c = nearest / _NODES_PER_UNIT
    d, density = z - c, np.exp(c * c / -2) / math.sqrt(2 * math.pi)
    # Taylor's remainder is at most 0.56·(1/128)⁴/24.
    change = density * d * (1 - d * (c / 2 - d * (c * c - 1) / 6))
    return np.asarray(table[nearest.astype(np.intp) + len(table) // 2] + change)


class _Map(NamedTuple):
    """φ(x, z) = b(x) + a(x)·z."""

    law: str
    a: Expr
    b: Expr
    end: Expr  # a + b


def _split(question: Distribution) -> list[_Map] | None:
    model, maps = question.model, []
    if model.order > 1 or not model.noise:
        return None
    for formulas in model.formulas():
        marked = mark_joins(formulas)
        if (used := marked[0].uses >> 1).bit_count() != 1:
            return None
        (a,), z = derivatives(marked, used.bit_length()), variable(used.bit_length())
        if a.uses >> 1:
            return None
        b, end = (substitute(formulas, {z: value})[0] for value in (ZERO, ONE))
        maps.append(_Map(model.noise[used.bit_length() - 1].law, *mark_joins([a, b, end])))
    return maps


class LastStep:
    """∫g_t dμ, where g_t(x) = Σ p_j·P(φ_j(x, z) <= t), against one computed measure."""

    def __init__(
        self, question: Distribution, maps: list[_Map], mu: Measure, p: list[Expr]
    ) -> None:
        self.maps, self.mu = maps, mu
        self.probabilities, radii = constant_values(p)
        self.slack = up(float(radii.sum())) + _VALUE_ERROR
        least, most = (end.item() for end in outer_corners(outer_box(question.system)))
        x = mu.points.T.clip(least, most)  # which brings no point farther from the support
        edges = np.concatenate([[least], np.linspace(x.min(), x.max(), _CELLS), [most]])
        edges = np.maximum.accumulate(edges.clip(least, most))[None]
        cells, points = Boxes(edges[:, :-1], edges[:, 1:]), Boxes(x, x)
        self.on_cells = [enclosures(cells, [*m[1:], *derivatives(m[1:], 0)]) for m in maps]
        self.at_atoms = []
        for item in maps:
            lo, hi = enclosures(points, [item.a, item.b])
            # Within the noise's bulk, an image is off by at most `blur`.
            blur = BULK[item.law][1] * (hi[0] - lo[0]) + (hi[1] - lo[1])
            self.at_atoms.append((lo[0], lo[1], up(blur + 8 * UNIT * np.abs(lo[1]))))

    def slope(self, t: float) -> float:
        """At least the Lipschitz constant of g_t."""
        mean = np.zeros(_CELLS + 1)
        for p, item, (lo, hi) in zip(self.probabilities, self.maps, self.on_cells, strict=True):
            (da, db, dend), size = np.maximum(-lo[3:], hi[3:]), least_magnitude((lo[0], hi[0]))
            gaps = least_magnitude((lo[1:3] - t, hi[1:3] - t))
            if item.law == "uniform":
                slope = np.maximum(db, dend) / np.maximum(size, gaps.max(axis=0))
            else:
                c = _PEAKS[item.law]
                slope = np.fmin((c[0] * db + c[1] * da) / size, (c[1] * db + c[2] * da) / gaps[0])
            mean += (p + self.slack) * slope
        return up(float(np.fmin(mean.max(), math.inf)))

    def bound(self, t: float, side: int) -> float:
        """At least the integral for the side 1. For −1, at most that with < in place of <=."""
        if not math.isfinite(t) or math.isinf(slope := self.slope(t)):
            return side * math.inf
        count_work(200_000 + 40 * len(self.maps) * len(self.mu))
        value = 0.0
        for p, item, (a, b, blur) in zip(self.probabilities, self.maps, self.at_atoms, strict=True):
            z = (t - b + side * (blur + 8 * UNIT * abs(t))) / a
            below = standard_cdf(item.law, np.nan_to_num(z))
            below = np.where(np.isnan(z), side > 0, np.where(np.signbit(a), 1 - below, below))
            value += p * total(self.mu.weights * below)
        return value / total(self.mu.weights) + side * up(slope * self.mu.error_bound + self.slack)


def _last_steps(
    question: Distribution, maps: list[_Map], mu: Measure, memory: int | None
) -> list[LastStep]:
    """Those whose integrals add up to F. A chain has one for each map that the last may follow."""
    model = question.model
    if not (model.switches and (choice := exact_choice(model))):
        return [LastStep(question, maps, mu, probabilities_of(model))]
    (first, *_), active, steps = (laws := choice.probabilities), model.active(sets=False), []
    for i in active:
        p = [first[j] * laws[choice.preceding[j], i] for j in active]
        if any(p) and mu.system:
            given = solve(mu.system, tol=mu.error_bound, state=i, max_memory=memory)
            steps.append(LastStep(question, maps, given, list(map(number, p))))
    return steps


def _end_of_quantile(
    bound: Callable[[float, int], float], mu: Measure, steps: Staircase, level: float, side: int
) -> float:
    """At least the quantile for the side 1, and at most it for −1."""
    t = steps.first_reaching(np.array([level])).item()
    error = side * (bound(t, side) - bound(t, -side)) / 2
    for margin in _MARGINS if error < 1 else ():
        t = steps.first_reaching(np.array([level + side * margin * error])).item()
        if side * (bound(t := t + side * mu.error_bound, -side) - level) > 0:
            return t
    return side * math.inf


def use_last_step(
    question: Distribution, brackets: Brackets, mu: Measure, memory: int | None
) -> None:
    """Narrows the brackets, if each map of an IFS is affine in its one noise variable."""
    maps = _split(question)
    measures = len(maps) if maps and question.model.switches else 1
    if not maps or len(question.places) * len(mu) * len(maps) * measures > _MOST_VALUES:
        return

    def bound(t: float, side: int) -> float:
        return math.fsum(step.bound(t, side) for step in steps)

    with np.errstate(all="ignore"), suppress(LimitError):
        steps = _last_steps(question, maps, mu, memory)
        ends = (brackets.below, -1), (brackets.above, 1)
        if isinstance(brackets, Quantiles):
            stairs = Staircase(mu.points[:, 0], mu.weights, 0)
            found = [
                [_end_of_quantile(bound, mu, stairs, q, side) for q in row] for row, side in ends
            ]
        else:
            found = [[bound(t, side) for t in row] for row, side in ends]
        brackets.tighten(*np.array(found))
