"""Moments of an IFS that is affine in x (docs/bounds/noise.md, "Moments with noise").

Each coordinate of a map is multiplied out into terms c·x^a·z^b·exp(r·z), where z is the standard
noise. The mean of such a term over the noise has a closed form.
"""

import itertools
import math
import operator
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from ifsfast.analysis.balls.arithmetic import ball, constants
from ifsfast.analysis.balls.growth import has_small_radius, shrinks
from ifsfast.analysis.moments import exact_choice
from ifsfast.analysis.monomials import Monomials, Numbers
from ifsfast.base.precision import precision
from ifsfast.base.work import count_work
from ifsfast.errors import InvalidSystemError, LimitError, UnprovenError
from ifsfast.model.exact import probabilities_of
from ifsfast.model.record import Model
from ifsfast.regions.boxes import all_of_space
from ifsfast.regions.ranges import is_nonnegative
from ifsfast.symbolic.calculus import affine_row, derivatives
from ifsfast.symbolic.expression import ONE, ZERO, Expr, in_order, make, number

# Coefficients by key: the exponents of x and of z, and then the rates r.
Terms: TypeAlias = dict[tuple[Any, ...], Any]

_MOST_PRODUCTS = 2_000_000  # of terms, in all
_BITS = 192
_NOT_EXPANDED = (
    "with noise, moments needs an IFS whose maps are affine in x, with polynomials and "
    "exponentials of the noise for coefficients"
)


def _times(a: Terms, b: Terms) -> Terms:
    product: Terms = {}
    for (k, x), (m, y) in itertools.product(a.items(), b.items()):
        key = tuple(map(operator.add, k, m))
        product[key] = product[key] + x * y if key in product else x * y
    return product


def _terms(formula: Expr, own: int, count: int) -> Terms | None:
    """With constant expressions for coefficients, for `own` variables and `count` of noise."""
    unit, known = (0,) * (own + 2 * count), dict[Expr, Terms | None]()
    for node in in_order([formula]):
        a, b = (*map(known.get, node.args), None, None)[:2]
        terms = None
        if not node.uses:
            terms = {unit: node}
        elif node.op == "var":
            terms = {tuple(int(k == node.value) for k in range(len(unit))): ONE}
        elif node.op == "exp" and (row := affine_row(node.args[0], own + count)):
            if all(e is ZERO for e in row[:own]) and all(e.op == "num" for e in row[:-1]):
                terms = {(*unit[:-count], *(e.value for e in row[own:-1])): make("exp", row[-1])}
        elif a and node.op == "neg":
            terms = {key: -value for key, value in a.items()}
        elif a and node.op == "powi" and len(a) ** node.value <= _MOST_PRODUCTS:
            terms = reduce(_times, [a] * node.value)
        elif a and b and node.op in ("add", "sub"):
            terms = {key: make(node.op, a.get(key, ZERO), b.get(key, ZERO)) for key in a | b}
        elif a and b and node.op == "mul" and len(a) * len(b) <= _MOST_PRODUCTS:
            terms = _times(a, b)
        elif a and node.op == "div" and not node.args[1].uses:
            terms = {key: value / node.args[1] for key, value in a.items()}
        known[node] = terms
    terms = known[formula] and {k: c for k, c in (known[formula] or {}).items() if c is not ZERO}
    return None if terms is None or any(sum(key[:own]) > 1 for key in terms) else terms


def _mean(law: str, power: int, rate: Fraction) -> Any:
    """E[z^power·exp(rate·z)], as a Fraction where that is rational."""
    if law == "exponential":
        if rate >= 1:
            raise UnprovenError(
                "a moment of the noise's exponential is infinite", "use a lower degree"
            )
        return math.factorial(power) / Fraction(1 - rate) ** (power + 1)
    if law == "normal":  # the factor shifts the law by the rate
        evens = range(0, power + 1, 2)
        total = sum(
            math.comb(power, k) * math.prod(range(1, k, 2)) * Fraction(rate) ** (power - k)
            for k in evens
        )
        return ball(total) * ball(rate * rate / 2).exp() if rate else total
    if not rate:
        return Fraction(1, power + 1)
    return ball(rate).hypgeom_1f1(power + 1, power + 2) / (power + 1)


class NoisyMoments:
    """In Fractions if `is_exact`, and otherwise in balls of the precision in force."""

    def __init__(self, model: Model, in_balls: bool) -> None:
        count, self.dim, self.model = len(model.noise), model.dim, model
        rows = [[_terms(f, model.dim, count) for f in formulas] for formulas in model.formulas()]
        if model.order > 1 or any(terms is None for row in rows for terms in row):
            raise InvalidSystemError(
                _NOT_EXPANDED, "use integrate, or the points and weights of solve"
            )
        maps, active = [[terms or {} for terms in row] for row in rows], model.active(sets=False)
        laws, self.preceding = [probabilities_of(model)], [0] * len(maps)
        if model.switches and (choice := exact_choice(model)):
            laws = [list(map(number, law[active])) for law in choice.probabilities]
            self.preceding = [choice.preceding[j] for j in active]
        p = list(itertools.chain(*laws))
        every = [(key, c) for row in maps for terms in row for key, c in terms.items()]
        self.is_exact = not in_balls and all(
            c.op == "num" and not any(key[-count:]) for key, c in [*every, *(((0,), e) for e in p)]
        )
        convert: Callable[[Expr], Any] = (
            (lambda c: c.value) if self.is_exact else (lambda c: constants([c])[0])
        )
        self.maps = [
            [{key: convert(c) for key, c in terms.items()} for terms in row] for row in maps
        ]
        self.probabilities, self.one = [list(map(convert, law)) for law in laws], convert(ONE)
        self._powers = [{(0,) * self.dim: {(0,) * (self.dim + 2 * count): self.one}} for _ in maps]
        self._noise_mean, self.products = cache(self._noise_mean_of), 0

    def _noise_mean_of(self, key: tuple[Any, ...]) -> Any:
        noise = self.model.noise
        means = (
            _mean(z.law, *pair) for z, *pair in zip(noise, key, key[len(noise) :], strict=False)
        )
        return math.prod(
            (m if self.is_exact or isinstance(m, arb) else ball(m) for m in means), start=self.one
        )

    def _power(self, j: int, exponents: tuple[int, ...]) -> Terms:
        """That monomial of map j's image."""
        if exponents not in self._powers[j]:
            k = next(k for k, n in enumerate(exponents) if n)
            lower = self._power(j, tuple(n - (i == k) for i, n in enumerate(exponents)))
            self.products += (work := len(lower) * len(self.maps[j][k]))
            count_work(4000 * work)
            if self.products > _MOST_PRODUCTS:
                raise LimitError(
                    f"degree {sum(exponents)} is too much work for these maps", "use less"
                )
            self._powers[j][exponents] = _times(lower, self.maps[j][k])
        return self._powers[j][exponents]

    def _equation(self, state: int, exponents: tuple[int, ...]) -> Terms:
        """The mean of a monomial after one step, in terms of the moments of the states before."""
        row: Terms = {}
        for j, p in enumerate(self.probabilities[state]):
            # Only an exact 0 may be left out; `p != 0` is false for any ball that holds 0.
            for key, c in () if p == 0 else self._power(j, exponents).items():
                moment = self.preceding[j], key[: self.dim]
                row[moment] = row.get(moment, 0) + p * c * self._noise_mean(key[self.dim :])
        return row

    def _unknowns(self, degree: int) -> list[tuple[int, tuple[int, ...]]]:
        """Each state with each monomial of this degree."""
        monomials = Monomials(self.dim, degree).exponents[degree]
        return list(itertools.product(range(len(self.probabilities)), monomials))

    def action(self, degree: int) -> Numbers:
        """A step's linear action on the moments of one degree."""
        unknowns = self._unknowns(degree)
        rows = itertools.starmap(self._equation, unknowns)
        return np.array([[row.get(a, 0 * self.one) for a in unknowns] for row in rows], object)

    def solve(
        self, degree: int, solve: Callable[[Numbers, Numbers], Numbers]
    ) -> dict[tuple[int, ...], Any]:
        found = dict.fromkeys(self._unknowns(0), self.one)
        for n in range(1, degree + 1):
            unknowns = self._unknowns(n)
            known = [
                sum((c * found[a] for a, c in row.items() if a in found), 0 * self.one)
                for row in itertools.starmap(self._equation, unknowns)
            ]
            matrix = np.eye(len(unknowns), dtype=object) - self.action(n)
            found.update(zip(unknowns, solve(matrix, np.array(known, object)), strict=True))
        return {exponents: value for (state, exponents), value in found.items() if not state}


def noisy_moments_exist(model: Model, degree: int) -> bool:
    """Whether the measure is unique, and its moments up to this degree are finite."""
    with precision(_BITS), suppress(UnprovenError):
        moments, ranges = NoisyMoments(model, in_balls=True), model.ranges(all_of_space(1))
        slopes = derivatives((formulas[0] for formulas in model.formulas()), 0)
        if model.dim == 1 and all(is_nonnegative(slope, ranges) for slope in slopes):
            return has_small_radius(moments.action(degree))
        return shrinks(moments.action, degree)
    return False
