"""Contraction constants of non-affine systems, as suprema over the domain.

docs/bounds/contraction.md, proves that they are Lipschitz constants of a sweep.
"""

import itertools
import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import Floats, up
from ifsfast.bounds._lemma import argument_constant, spread_drift, stated_reach
from ifsfast.bounds.contraction.periods import gain, longer_periods
from ifsfast.bounds.contraction.slopes import Slopes, entries, jacobian
from ifsfast.bounds.hypotheses import callable_error
from ifsfast.bounds.probabilities import lowered_of
from ifsfast.model.record import Model
from ifsfast.symbolic.calculus import collected
from ifsfast.symbolic.expression import Expr
from ifsfast.symbolic.interval import Boxes, enclosures
from ifsfast.symbolic.search import length_bound, norm_bound, supremum

_MOST_PAIRED_MAPS = 12
_THOROUGH_EFFORT = 12


@dataclass(frozen=True)
class Constants:
    arguments: list[float]  # a_i
    after: list[float]  # L_1, L_2, ...
    steepest: list[float]  # per argument, the largest constant of any map
    sampled: list[float]  # guesses at L_1, L_2, ..., if any were made


class ConstantFinder(Slopes):
    def __init__(self, model: Model, sets: bool) -> None:
        super().__init__(model, sets)
        self.diameter = math.inf
        if model.is_bounded:
            self.diameter = _core.Net(model.domain, [1] * model.dim).diameter
        # Per argument and map.
        self.gradients = [
            [jacobian([p], block) for p in self.probabilities] for block in self.arguments
        ]
        self.differences: list[list[Expr]] | None = None
        if self.varying and len(self.active) <= _MOST_PAIRED_MAPS and all(self.formulas.values()):
            self.differences = [
                [collected(a - b) for a, b in zip(*pair, strict=True)]
                for pair in itertools.combinations(self.formulas.values(), 2)
            ]

    def _image_bounds(self, j: int, boxes: Boxes) -> tuple[Floats, Floats]:
        if self.formulas[j]:
            return enclosures(boxes, self.formulas[j])
        centre = (boxes.lo + boxes.hi) / 2
        radius = np.maximum(boxes.hi - centre, centre - boxes.lo)
        radii = np.column_stack([np.linalg.norm(radius[block], axis=0) for block in self.arguments])
        # The second error covers the rounding of the sums below.
        error, constants = 2 * callable_error(self.model), (self.model.lipschitz or ())[j] or ()
        value, reach = self.model.image(j, centre), stated_reach(constants, radii, error)
        return value - reach, value + reach

    def _spread(self, boxes: Boxes) -> Any:
        """At least the largest distance between two maps' images of one tuple."""
        if self.differences is not None:
            spread = reduce(np.maximum, (length_bound(boxes, d) for d in self.differences), 0.0)
        else:
            lo, hi = zip(*(self._image_bounds(j, boxes) for j in self.active), strict=True)
            spread = up(np.linalg.norm(np.max(hi, axis=0) - np.min(lo, axis=0), axis=0))
        return np.fmin(spread, self.diameter)

    def _objective(self, boxes: Boxes) -> list[Any]:
        """Bounds on each a_i (for sets, on the sum too), then on each argument's steepest map."""
        norms = [self.norms(j, boxes) for j in self.active]
        by_argument = list(zip(*norms, strict=True))
        steepest = [reduce(np.maximum, column) for column in by_argument]
        if self.sets:
            return [up(reduce(np.maximum, map(sum, norms))), *steepest]
        probabilities: list[Any] = [self.probability(j) for j in self.active]
        zeros = np.zeros(len(boxes))
        drifts = [zeros] * len(steepest)
        if self.varying:
            probabilities = [np.maximum(boxes.enclose(p)[1], 0) for p in self.probabilities]
            spread = zeros + self._spread(boxes)
            slopes = [sum((norm_bound(boxes, g) for g in row), zeros) for row in self.gradients]
            drifts = [spread_drift(total, spread) for total in slopes]
        rows = zip(by_argument, drifts, strict=True)
        return [
            *(argument_constant(probabilities, column, drift) for column, drift in rows),
            *steepest,
        ]

    def _search(self, terms: int, effort: float) -> tuple[Floats, float]:
        """Suprema, of which the first `terms` add up to α; and the least that α could be."""

        def enough(seen: Floats) -> Floats:
            room = 1 - seen[:terms].sum()
            slack = np.where(np.arange(len(seen)) < terms, 0.005 * room / terms, 0.02 * seen)
            return seen + slack if room > 0 else 1.02 * seen + 0.01

        roots = [
            *(entry for slopes in self.of_maps.values() for entry in entries(slopes)),
            *(entry for row in self.gradients for entry in entries(row)),
            *self.probabilities,
            *(entry for vector in self.differences or () for entry in vector),
        ]
        bounds, seen = supremum(
            self._objective,
            *self.model.corners(),
            roots,
            enough,
            effort=effort,
            every_variable=self.varying and self.differences is None,
        )
        return bounds, float(seen[:terms].sum())

    def _along_chain(self) -> Constants:
        """With Markov switching, from the steepest slope of each map."""
        slopes = np.zeros(len(self.model.maps))
        slopes[self.active], _ = supremum(
            lambda boxes: [np.zeros(len(boxes)) + self.norms(j, boxes)[0] for j in self.active],
            *self.model.corners(),
            [entry for slopes in self.of_maps.values() for entry in entries(slopes)],
            lambda seen: 1.005 * seen + 0.001,
            effort=1,
        )
        found = _core.NativeModel(lowered_of(self.model, self.sets)).switching_contraction(slopes)
        return Constants([*found.arguments], [*found.after], [slopes.max()], [])

    def find(self, thorough: bool) -> Constants:
        """A `thorough` search may take a few seconds, if that could halve the gain."""
        if self.model.switches:
            return self._along_chain()
        terms = 1 if self.sets else self.model.order
        bounds, least = self._search(terms, 1)
        after, sampled = longer_periods(self, up(float(bounds[:terms].sum())))
        if thorough and least < 1 and after[0] < math.inf and gain(after) >= 2 / (1 - least):
            bounds, _ = self._search(terms, _THOROUGH_EFFORT)
            after[0] = min(after[0], up(float(bounds[:terms].sum())))
        steepest = bounds[terms:].tolist()
        return Constants(
            steepest if self.sets else bounds[:terms].tolist(), after, steepest, sampled
        )
