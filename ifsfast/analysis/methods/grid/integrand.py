"""An integrand's Lipschitz constant where two measures live (docs/bounds/integrals.md)."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ifsfast.analysis.estimate import total
from ifsfast.analysis.guards import guarded
from ifsfast.analysis.support import MOST_BOXES, attractors, outer_box
from ifsfast.base.rounding import Floats, up
from ifsfast.base.work import count_work
from ifsfast.bounds.contraction.slopes import jacobian
from ifsfast.bounds.noise.mesh import or_infinite
from ifsfast.bounds.proof import prove
from ifsfast.bounds.roundoff import evaluation_errors
from ifsfast.bounds.tails import DEGREES, growth_around, moment_bounds
from ifsfast.bounds.taming import clamped
from ifsfast.grid import Box
from ifsfast.measure import Attractor, Measure
from ifsfast.regions.boxes import all_of_space, as_one_cell, box_between, outer_corners
from ifsfast.regions.verify import keeps, kept_affine_box
from ifsfast.symbolic.continuity import mark_joins
from ifsfast.symbolic.evaluate import evaluate
from ifsfast.symbolic.expression import Expr, in_order, substitute, variable
from ifsfast.symbolic.interval import Boxes, enclosures
from ifsfast.symbolic.search import norm_bound, supremum
from ifsfast.system import model_of

# Radii to try around each point: from the grid's diameter and so many bounds down, in these steps.
_WIDEST, _STEP = 3.0**6, 3
_SAMPLE = 4096
_REACHES = np.geomspace(
    1, 1e6, 400
)  # of a box that cuts off tails, over that of the computed points
_GOOD_ENOUGH = 4  # times the steepest slope at the measure's own points


def _chunks(count: int) -> list[slice]:
    return [slice(first, first + MOST_BOXES) for first in range(0, count, MOST_BOXES)]


def pointwise_error(parts: Sequence[Expr], x: Floats) -> float:
    """At least the error of evaluating the parts at each column of x. It needs no continuity."""
    worst = 0.0
    for part in _chunks(x.shape[1]):
        points = Boxes(x[:, part], x[:, part])
        with np.errstate(all="ignore"):
            width = sum(float(np.max(hi - lo)) for lo, hi in map(points.enclose, parts))
        worst = max(worst, math.inf if math.isnan(width) else width)
    return up(worst)


def _around(points: Floats, radius: Any) -> tuple[Floats, Floats]:
    return np.nextafter(points - radius, -np.inf), np.nextafter(points + radius, np.inf)


def held_in(parts: Sequence[Expr], box: Box) -> Sequence[Expr]:
    """The same function on the box. If it has no value somewhere, its arguments are clamped."""
    if not np.isnan(enclosures(as_one_cell(all_of_space(len(box))), parts)).any():
        return parts
    return substitute(
        parts, {variable(k): clamped(variable(k), *ends) for k, ends in enumerate(box)}
    )


class Integrand:
    """The real and imaginary parts of a function, and a computed measure to integrate against."""

    def __init__(self, parts: Sequence[Expr], mu: Measure) -> None:
        self.parts, self.mu, self.x = mark_joins(parts), mu, mu.points.T
        self.axes = slice(None) if mu._axis is None else slice(mu._axis, mu._axis + 1)
        self.slopes = jacobian(self.parts, range(mu.grid.dim))
        self.entries = [entry for row in self.slopes for entry in row]
        self.has_steps = any(n.op in ("select", "floor") and n.uses for n in in_order(self.parts))
        self.own = np.array([row.min() for row in self.x]), np.array([row.max() for row in self.x])
        # A box that holds both measures; it shrinks as more is learnt.
        self.lo, self.hi = np.full((2, mu.grid.dim), [[-np.inf], [np.inf]])
        self.model = model = model_of(mu.system).given(mu.certificate.state) if mu.system else None
        if model and mu.error_bound < math.inf and (support := prove(model).support):
            self._confine(*np.array(support).T)
        elif mu.system and model and model.noise and mu.error_bound < math.inf:
            self._confine(*outer_corners(outer_box(mu.system)))
        elif (
            model and model.is_affine and model.cached("kept", partial(keeps, model, model.domain))
        ):
            self._confine(*np.array(model.domain).T)
        self.assumptions: list[str] = []
        if model and model.has_callables and math.isinf(self._range_width()):
            # Their box is only assumed, and a root may have no value in its room for rounding.
            self._confine(*np.array(model.domain).T)
            self.assumptions.append("the maps keep the domain itself")
        if window := mu.certificate.window:
            self._confine(*np.array(window).T)

    @cached_property
    def guarded(self) -> list[Expr]:
        return guarded(self.parts, box_between(self.lo, self.hi))

    def _ranges(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        """Those of each part on the boxes, as far as they lie where the measures do."""
        boxes = Boxes(np.maximum(lo, self.lo[:, None]), np.minimum(hi, self.hi[:, None]))
        return enclosures(boxes, self.guarded)

    def _confine(self, lo: Floats, hi: Floats) -> None:
        self.lo = np.maximum(self.lo, np.minimum(lo[self.axes], self.own[0]))
        self.hi = np.minimum(self.hi, np.maximum(hi[self.axes], self.own[1]))
        vars(self).pop("guarded", None)

    def _slopes_on(self, boxes: Boxes) -> Any:
        # A function with no value somewhere has no constant, whatever its derivative says.
        undefined = sum(np.where(np.isnan(boxes.enclose(f)[0]), np.inf, 0) for f in self.parts)
        return norm_bound(boxes, self.slopes) + undefined

    def _steepest(self, lo: Floats, hi: Floats) -> float:
        roots = [*self.parts, *self.entries]
        found, _ = supremum(
            lambda boxes: [self._slopes_on(boxes)],
            lo,
            hi,
            roots,
            lambda seen: 1.03 * seen,
            effort=0.5,
        )
        return float(found[0])

    def _rounding(self, lo: Floats, hi: Floats) -> float:
        return float(evaluation_errors(self.parts, lo, hi, 0.0).sum())

    def _near_attractor(self, computed: Attractor) -> tuple[float, float]:
        """Points within r are joined by a segment near it, and others differ by the range."""
        side = up(max(computed.error_bound, *computed.grid.spacing))
        corner = self.own[0][:, None]
        cells = np.floor((self.x - corner) / side)
        cells = cells[:, np.append(True, (cells[:, 1:] != cells[:, :-1]).any(axis=0))]
        own = corner + (np.unique(cells, axis=1) + 0.5) * side
        centres = np.hstack([computed.points.T[self.axes], own])
        side += 2 * self.mu.grid._net.point_error

        def boxes(radius: float) -> tuple[Floats, Floats]:
            lo, hi = (
                np.clip(e, self.lo[:, None], self.hi[:, None]) for e in _around(centres, radius)
            )
            return lo, hi

        ends = [Boxes(*boxes(side)).enclose(part) for part in self.parts]
        with np.errstate(all="ignore"):
            range_width = up(math.hypot(*(float(np.max(hi) - np.min(lo)) for lo, hi in ends)))
        if not math.isfinite(range_width):
            return math.inf, math.inf
        best, reach = math.inf, side
        while (slope := self._steepest(*boxes(up(side + reach)))) < best:
            best = min(best, max(slope, up(range_width / reach)))
            if slope >= range_width / reach:
                break
            reach *= 3
        return best, self._rounding(*boxes(side))

    def limits(self, values: Floats) -> Floats:
        """The values at the measure's points, with the limit at each removable singularity."""
        if (missing := ~np.isfinite(values).all(axis=0)).any():
            lo, hi = self._ranges(self.x[:, missing], self.x[:, missing])
            with np.errstate(invalid="ignore"):
                values[:, missing] = np.where(
                    np.isfinite(hi - lo), (lo + hi) / 2, values[:, missing]
                )
        return values

    def jumps(self) -> bool:
        """Whether it is bounded, and has a conditional that is not shown to be continuous."""
        return self.has_steps and math.isfinite(self._range_width())

    def constants(self) -> tuple[float, float]:
        """At least its Lipschitz constant on both supports, and its error at the points."""
        sample = self.x[:, :: max(1, self.x.shape[1] // _SAMPLE)]
        with np.errstate(all="ignore"):
            seen = float(np.linalg.norm(evaluate(self.entries, sample), axis=0).max())
        slope, rounding = self._steepest(self.lo, self.hi), self._rounding(*self.own)
        finer = attractors(self.mu.system)
        while (slope > _GOOD_ENOUGH * seen or math.isinf(slope)) and (
            computed := next(finer, None)
        ):
            lo, hi = _around(computed.points, computed.error_bound)
            self._confine(lo.min(axis=0), hi.max(axis=0))
            before, slope = slope, min(slope, self._steepest(self.lo, self.hi))
            if slope > _GOOD_ENOUGH * seen or math.isinf(slope):
                slope, rounding = map(min, (slope, rounding), self._near_attractor(computed))
            if slope > before / 2:
                break
        if (
            (slope > _GOOD_ENOUGH * seen or math.isinf(slope))
            and self.model
            and self.model.is_affine
        ):
            self._confine(*outer_corners(kept_affine_box(self.model)))
            slope = min(slope, self._steepest(self.lo, self.hi), self._with_bounded_tail())
        return slope, rounding

    def cut_off_tails(self) -> float:
        """Confines it to a bounded box. Returns at least the error from the true mass outside."""
        model, mu = self.model, self.mu
        if not (model and model.order == 1 and model.probabilities.constant) or model.has_callables:
            return math.inf
        if mu._axis is not None or np.isfinite([self.lo, self.hi]).all() or prove(model).reason:
            return math.inf
        centre = self.x @ mu.weights
        unit = up(max(np.abs(np.array(self.own) - centre).max(), mu.grid._net.diameter / 2**20))
        size, power = growth_around(
            held_in(self.parts, box_between(self.lo, self.hi)), centre, unit
        )
        moments = moment_bounds(prove(model).model or model, centre, unit)[power <= DEGREES]
        if not (size < math.inf and np.isfinite(moments).any()):
            return math.inf
        with np.errstate(all="ignore"):
            falling = _REACHES[:, None] ** (power - DEGREES[power <= DEGREES])
            errors = up(2 * size * (moments * up(falling)).min(axis=1))
            moved = power * size * _REACHES ** (power - 1) / unit * mu.error_bound  # about
        best = np.argmin(or_infinite(errors + moved))
        self._confine(*_around(centre, up(unit * _REACHES[best])))
        return float(errors[best])

    def _range_width(self) -> float:
        """At least the diameter of its range on the box."""
        lo, hi = self._ranges(self.lo[:, None], self.hi[:, None])
        with np.errstate(all="ignore"):
            range_width = up(math.hypot(*(hi - lo)[:, 0]))
        return math.inf if math.isnan(range_width) else range_width

    def _with_bounded_tail(self) -> float:
        """A point within `reach` of the computed measure sees the slope; any other, the range."""
        reach = self.mu.grid._net.diameter
        if math.isinf(range_width := self._range_width()):
            return math.inf
        lo, hi = _around(np.array(self.own), reach)
        near = self._steepest(np.maximum(lo[0], self.lo), np.minimum(hi[1], self.hi))
        return max(near, up(range_width / reach))

    def _within_and_beyond(self, radius: float) -> tuple[float, float]:
        """At least the diameter of its range so near the computed points, and its slope beyond."""
        lo, hi = _around(np.array(self.own), radius)
        least, most = self._ranges(lo[0][:, None], hi[1][:, None])
        with np.errstate(all="ignore"):
            range_width, far = float(np.fmin(up(math.hypot(*(most - least)[:, 0])), math.inf)), 0.0
        for axis in np.eye(len(self.lo), dtype=bool) if range_width < math.inf else ():
            for a, b in (
                (self.lo, np.where(axis, lo[0], self.hi)),
                (np.where(axis, hi[1], self.lo), self.hi),
            ):
                far = max(far, self._steepest(a, b)) if (a <= b).all() else far
        return range_width, far

    def _oscillation(self, side: float, radius: float) -> float:
        """At least its change within `radius` of any point. The points of a cell go together."""
        count_work(6 * self.x.size)
        cells = np.floor((self.x - self.own[0][:, None]) / side)
        starts = np.flatnonzero(np.append(True, (cells[:, 1:] != cells[:, :-1]).any(axis=0)))
        lo = _around(np.minimum.reduceat(self.x, starts, axis=1), radius)[0]
        hi = _around(np.maximum.reduceat(self.x, starts, axis=1), radius)[1]
        parts = (self._ranges(lo[:, part], hi[:, part]) for part in _chunks(len(starts)))
        return up(float(np.max([(most - least).sum(axis=0).max() for least, most in parts])))

    def error_by_ranges(self, values: Floats, known: float) -> float:
        """At least the error of the values' sum, and at most `known`, even if it jumps or is steep.

        Mass that moves less than r sees only the range that near. Mass that moves farther sees
        the steepest slope between points more than r apart.
        """
        mu, range_width, far = self.mu, self._range_width(), 0.0
        radius = up(mu.grid._net.diameter + _WIDEST * mu.error_bound)
        if math.isinf(range_width) and math.isinf(known):
            range_width, far = self._within_and_beyond(radius)
        if math.isinf(range_width + far) or known <= range_width * math.sqrt(
            mu.error_bound / mu.grid._net.diameter
        ):
            return known  # this way could gain little, or nothing

        def nearby(radius: float, slope: float, stride: int) -> float:
            """The mean of what a move within the radius can cost beyond this slope."""
            x, y, weights = self.x[:, ::stride], values[:, ::stride], mu.weights[::stride]
            error = 0.0
            for part in _chunks(len(weights)):
                lo, hi = self._ranges(*(near := _around(x[:, part], radius)))
                gaps = np.maximum(hi - y[:, part], y[:, part] - lo).sum(axis=0)
                if not self.has_steps:
                    is_gentle = self._slopes_on(Boxes(*near)) <= slope
                    lo, hi = self._ranges(x[:, part], x[:, part])
                    exact = np.maximum(hi - y[:, part], y[:, part] - lo).sum(axis=0)
                    gaps = np.where(is_gentle, exact, gaps)
                error += total(weights[part] * gaps)
            return error / total(weights)

        slope, stride = range_width / radius + far, 1 + len(mu) // _SAMPLE
        best = math.inf, radius, slope
        while radius > mu.error_bound and slope * mu.error_bound < best[0]:
            best = min(
                best, (nearby(radius, slope, stride) + slope * mu.error_bound, radius, slope)
            )
            wider, radius = radius, radius / _STEP
            slope = max(
                slope, float(np.fmin(self._oscillation(radius, wider), range_width)) / radius
            )
        _, radius, slope = best
        return float(np.fmin(up(nearby(radius, slope, 1) + slope * mu.error_bound), known))
