"""Constants of several sweeps, from all words (docs/bounds/contraction.md, Lemmas 2 and 4).

A word's state on a box encloses its image, its Jacobian, its probability and that one's gradient.
Each map's effect on a state is a list of formulas, which intervals evaluate for all words at once.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.contraction.slopes import Slopes, jacobian
from ifsfast.bounds.contraction.transport import transport_cost
from ifsfast.regions.ranges import is_nonnegative
from ifsfast.symbolic.expression import ZERO, Expr, in_order, make, number, variable
from ifsfast.symbolic.interval import Boxes, enclosures
from ifsfast.symbolic.search import matrix_norms, supremum

_MOST_WORDS = 256
_MOST_WORD_NODES = 60_000  # words × nodes of a step: a first round then takes under a second
_LONGEST_WORD = 8
_EFFORT = 4
_BOOKKEEPING = 3  # norms and transport take twice as long again as the enclosures
# A constant is sought to this share of itself and this much more; one above 1 matters less.
_CLOSE_SHARE, _CLOSE, _LOOSE_SHARE = 0.02, 0.02, 0.15


def _clamped(slopes: Slopes, formula: Expr, axis: int) -> Expr:
    box = slopes.model.domain
    if not slopes.model.is_bounded:
        return formula
    for op, end, outward in zip(("max", "min"), map(number, box[axis]), (-1, 1), strict=True):
        # A clamp whose test cannot be decided would widen the gradients, which need to cancel.
        if not (slopes.varying and is_nonnegative((end - formula) * outward, box)):
            formula = make(op, formula, end)
    return formula


class Words:
    def __init__(self, slopes: Slopes) -> None:
        self.slopes, self.dim = slopes, slopes.model.dim
        # The rows of a state: image, Jacobian, probability and, if that varies, its gradient.
        self.probability_row = self.dim + self.dim**2
        self.steps = [self._step(k, j) for k, j in enumerate(slopes.active)]
        self.roots = [root for step in self.steps for root in step]
        most = min(_MOST_WORDS, _MOST_WORD_NODES * len(self.steps) // len(in_order(self.roots)))
        lengths = range(1, _LONGEST_WORD + 1)
        self.longest = sum(len(self.steps) ** length <= most for length in lengths)

    def _step(self, k: int, j: int) -> list[Expr]:
        """The state after map j, which is active map number k."""
        slopes, axes = self.slopes, range(self.dim)
        columns = [[variable(self.dim * (r + 1) + c) for r in axes] for c in axes]

        def chained(formulas: list[Expr]) -> list[Expr]:
            return [
                sum((a * b for a, b in zip(row, column, strict=True)), ZERO)
                for row in jacobian(formulas, axes)
                for column in columns
            ]

        image = [_clamped(slopes, f, axis) for axis, f in enumerate(slopes.formulas[j])]
        before = variable(self.probability_row)
        if not slopes.varying:
            return [*image, *chained(image), before * number(slopes.probability(j))]
        probability = slopes.probabilities[k]
        gradient = [
            variable(self.probability_row + 1 + c) * probability + before * slope
            for c, slope in enumerate(chained([probability]))
        ]
        return [*image, *chained(image), before * probability, *gradient]

    def constants(self, boxes: Boxes) -> Iterator[Floats]:
        """For each length from 1 to `longest`, at least the slope of M^k f on each box."""
        dim, count = self.dim, len(boxes)
        empty = np.concatenate([np.eye(dim).ravel(), [1], np.zeros(dim * self.slopes.varying)])
        rest = np.repeat(empty[:, None], count, axis=1)
        lo, hi = np.vstack([boxes.lo, rest]), np.vstack([boxes.hi, rest])
        least, most = (corner[:, None] for corner in self.slopes.model.corners())
        products: Floats = np.ones(count)  # of the maps' slopes, which a turn does not inflate
        for _ in range(self.longest):
            state = Boxes(lo, hi)
            with np.errstate(all="ignore"):
                norms = (self.slopes.norms(j, state)[0] for j in self.slopes.active)
                products = np.concatenate([up(products * norm) for norm in norms])
                lo, hi = map(
                    np.hstack, zip(*(enclosures(state, s) for s in self.steps), strict=True)
                )
                lo[:dim], hi[:dim] = lo[:dim].clip(least, most), hi[:dim].clip(least, most)
                constant = self._constant(lo, hi, products, count)
            yield np.fmin(constant, np.inf)

    def _constant(self, lo: Floats, hi: Floats, products: Floats, count: int) -> Floats:
        dim, row = self.dim, self.probability_row
        norms = matrix_norms(*(end[dim:row].T.reshape(-1, dim, dim) for end in (lo, hi)))
        terms = (np.maximum(hi[row], 0) * np.minimum(norms, products)).reshape(-1, count)
        total: Floats = terms.max(axis=0) if self.slopes.sets else terms.sum(axis=0)
        if self.slopes.varying:
            lo, hi = lo.reshape(len(lo), -1, count), hi.reshape(len(hi), -1, count)
            masses = lo[row + 1 :], hi[row + 1 :]
            total = total + transport_cost((lo[:dim], hi[:dim]), masses, len(self.steps))
        return up(total)

    def bounds(self, length: int) -> tuple[list[float], list[float]]:
        """L_1, …, L_length; and values seen, which no search could get far below."""

        def objective(boxes: Boxes) -> list[Any]:
            return list(itertools.islice(self.constants(boxes), length))

        def enough(seen: Floats) -> Floats:
            shares: Floats = np.where(seen < 1, _CLOSE_SHARE, _LOOSE_SHARE)
            return seen * (1 + shares) + _CLOSE

        copies = sum(len(self.steps) ** k for k in range(length))
        found, seen = supremum(
            objective,
            *self.slopes.model.corners(),
            self.roots,
            enough,
            effort=_EFFORT,
            every_variable=True,
            copies=_BOOKKEEPING * copies,
        )
        return found.tolist(), seen.tolist()
