"""Sums of exponentials against an affine system (docs/digits.md, "The Fourier transform")."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from flint import acb, arb, ctx

from ifsfast._core import NativeModel
from ifsfast.analysis.balls.arithmetic import ball_work, constants
from ifsfast.analysis.balls.moments import ball_moments
from ifsfast.analysis.effort import Effort
from ifsfast.analysis.enclosure import Enclosure
from ifsfast.analysis.methods.expansions import Terms, expanded, sharpened
from ifsfast.analysis.monomials import Numbers
from ifsfast.analysis.question import Integral, NotApplicableError
from ifsfast.base.rounding import up
from ifsfast.base.work import count_work
from ifsfast.bounds.probabilities import arrays_of
from ifsfast.model.exact import affine_rows, probabilities_of
from ifsfast.model.noise import MEANS
from ifsfast.model.noisy import lifted
from ifsfast.model.record import Model
from ifsfast.regions.boxes import outer_corners
from ifsfast.symbolic.calculus import affine_row, collected
from ifsfast.symbolic.expression import ZERO, Expr

_MOST_TERMS = 64
_MOST_FREQUENCIES = 20_000  # in all recursions together: about half a second
# Each as Σ coefficient·exp(factor·u), in pairs (coefficient, factor).
_EXPONENTIALS: dict[str, list[tuple[complex, complex]]] = {
    "exp": [(1, 1)],
    "cosh": [(0.5, 1), (0.5, -1)],
    "sinh": [(0.5, 1), (-0.5, -1)],
    "cos": [(0.5, 1j), (0.5, -1j)],
    "sin": [(-0.5j, 1j), (0.5j, -1j)],
}


def _exponentials(node: Expr, dim: int) -> Terms:
    """Exponents are the real parts of a frequency, and then its imaginary parts."""
    row = affine_row(node.args[0], dim) if node.op in _EXPONENTIALS else None
    if row is None:
        raise NotApplicableError("the integrand is not made of exp, sin and cos of affine forms")
    *slopes, offset = row
    terms: Terms = {}
    for coefficient, factor in _EXPONENTIALS[node.op]:
        key = tuple(s * int(part) for part in (factor.real, factor.imag) for s in slopes)
        value = acb(coefficient) * (acb(factor) * constants([offset])[0]).exp()
        terms[key] = terms.get(key, 0) + value
    return terms


def _generating_function(law: str, rate: acb) -> acb:
    """E exp(rate·z), for the standard noise z."""
    if law == "exponential":
        if not rate.real < 1:
            raise NotApplicableError("the integrand may outgrow the tail of the exponential noise")
        return 1 / (1 - rate)
    return (
        (rate * rate / 2).exp()
        if law == "normal"
        else (rate / 2).exp() * (rate * acb(0, 0.5)).sinc()
    )


class _Transform:
    """∫exp(k·x) dμ. The matrices commute, so a word acts on k by how often it has each."""

    def __init__(self, question: Integral) -> None:
        model = question.model
        if not (plain := lifted(model)).is_affine:
            raise NotApplicableError("the noise is not added to affine maps")
        every, own = np.array(affine_rows(plain), object), model.order * model.dim
        rows, self.laws = every[:, :, [*range(own), -1]], [z.law for z in model.noise]
        self.columns = constants(every[:, :, own:-1])[:, :, : len(self.laws)]
        blocks = [np.split(row[:, :-1], model.order, axis=1) for row in rows]
        distinct = {tuple(matrix.flat): matrix for row in blocks for matrix in row}
        if len(distinct) > _MOST_TERMS:
            raise NotApplicableError("the system has too many matrices")
        for a, b in itertools.combinations(distinct.values(), 2):
            if model.dim > 1 and any(collected(e) is not ZERO for e in (a @ b - b @ a).flat):
                raise NotApplicableError("the matrices do not commute")
        self.matrices = [constants(matrix) for matrix in distinct.values()]
        self.letters = [[list(distinct).index(tuple(m.flat)) for m in row] for row in blocks]
        self.offsets, self.probabilities = (
            constants(rows[:, :, -1]),
            constants(probabilities_of(model)),
        )
        if model.noise:
            self.widths = [self._scale_with_noise(plain, model.order)] * model.dim
        else:
            lo, hi = outer_corners(question.bounded_hull())
            self.widths = [arb(b) - a for a, b in zip(lo.tolist(), hi.tolist(), strict=True)]
        centred = constants(rows)
        for column, law in zip(self.columns.transpose(2, 0, 1), self.laws, strict=True):
            centred[:, :, -1] += column * MEANS[law]
        self.mean = np.array([*ball_moments(model, centred, 1).values()][1:], object)
        self.room = _MOST_FREQUENCIES

    def _scale_with_noise(self, plain: Model, order: int) -> arb:
        """At least 2R, for an R with E exp(|X|/R) <= 2."""
        norms = np.array(NativeModel(arrays_of(plain)).affine_norms())[plain.active(sets=False)]
        if not (rate := up(float(norms[:, :order].sum(axis=1).max()))) < 1:
            raise NotApplicableError("a map is not shown to contract")
        sizes = np.abs(np.append(self.columns, self.offsets))
        return arb(4 * sizes.sum() / (1 - arb(rate)))

    def _factors(self, k: Numbers) -> Iterator[acb]:
        """For each map, its probability times the mean of exp(k·its offset and noise)."""
        for p, shift, rates in zip(
            self.probabilities, self.offsets @ k, k @ self.columns, strict=True
        ):
            yield math.prod(map(_generating_function, self.laws, rates), start=p * shift.exp())

    def __call__(self, frequency: Numbers) -> acb:
        root = (0,) * len(self.matrices)
        frequencies, words, values = {root: frequency}, [root], {}
        longer: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
        small = arb(2) ** -(ctx.prec // 4)
        for word in words:
            k = frequencies[word]
            self.room -= 1
            count_work(ball_work(20 * len(k) * (len(self.matrices) + len(self.letters))))
            if self.room < 0:
                raise NotApplicableError("the recursion meets too many frequencies")
            if (phase := (np.abs(k) @ self.widths).upper()) < small:
                # The linear term has mean 0, and |exp(z) − 1 − z| <= |z|² for |z| <= 1.
                rest = arb(0, (phase * phase).upper())
                values[word] = (k @ self.mean).exp() * acb(1 + rest, rest)
                continue
            longer[word] = [(*word[:i], n + 1, *word[i + 1 :]) for i, n in enumerate(word)]
            for child, matrix in zip(longer[word], self.matrices, strict=True):
                if child not in frequencies:
                    frequencies[child] = k @ matrix
                    words.append(child)
        for word, children in reversed(longer.items()):
            values[word] = sum(
                math.prod((values[children[i]] for i in letters), start=factor)
                for factor, letters in zip(
                    self._factors(frequencies[word]), self.letters, strict=True
                )
            )
        return acb(values[root])


def by_fourier(question: Integral, effort: Effort) -> Enclosure:
    """For sums of products of exp, sin and cos of affine arguments, however fast they turn."""
    dim = question.model.dim

    def compute() -> list[arb]:
        unit, leaf = (ZERO,) * (2 * dim), partial(_exponentials, dim=dim)
        parts = [expanded(part, unit, leaf, _MOST_TERMS) for part in question.parts]
        transform, means = _Transform(question), {}
        for key in {key: None for terms in parts for key in terms}:
            means[key] = transform(np.array(list(map(acb, *constants(key).reshape(2, -1))), object))
        return [sum((c * means[k] for k, c in terms.items()), acb(0)).real for terms in parts]

    return sharpened(compute, effort)
