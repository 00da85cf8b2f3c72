"""Whether sweeps shrink the moments of one degree (docs/bounds/integrals.md, "Moments")."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from flint import arb, arb_mat

from ifsfast.analysis.balls.arithmetic import constants
from ifsfast.analysis.monomials import Monomials, Numbers
from ifsfast.base.precision import precision
from ifsfast.model.exact import affine_rows, probabilities_of
from ifsfast.model.record import Model

_BITS = 192
_MOST_SQUARINGS = 32  # tells a spectral radius of 1 − 10⁻⁹ from 1
_MOST_PRODUCTS = 1e8  # in all squarings of a large matrix, but for the first few
_LEAST_SQUARINGS = 6


def affine_action(model: Model, degree: int) -> Numbers:
    """A sweep's linear action on the moments of this degree."""
    monomials, rows = Monomials(model.dim, degree), constants(affine_rows(model))
    return np.asarray(
        sum(
            deque(monomials.powers(matrix), 1)[0] * p
            for p, row in zip(constants(probabilities_of(model)), rows, strict=True)
            for matrix in np.split(row[:, :-1], model.order, axis=1)
        )
    )


def _norms(action: Numbers) -> Iterator[arb]:
    """At least the norms of T, T², T⁴, …."""
    power = arb_mat(action.tolist())
    affordable = max(_LEAST_SQUARINGS, int(_MOST_PRODUCTS / power.nrows() ** 3))
    for _ in range(min(_MOST_SQUARINGS, affordable)):
        yield sum(map(abs, power.entries()), arb(0))
        power *= power


def has_small_radius(action: Numbers) -> bool:
    """Whether the spectral radius is shown to be below 1."""
    return any(norm < 1 for norm in _norms(action))


def shrinks(action: Callable[[int], Numbers], degree: int) -> bool:
    """Whether ρ_degree < 1 is shown; for an odd degree, ρ_above < 1 or ρ_below·ρ_above < 1."""
    with precision(_BITS):
        if degree % 2 == 0:
            return has_small_radius(action(degree))
        pairs = zip(_norms(action(degree - 1)), _norms(action(degree + 1)), strict=False)
        return any(above < 1 or below * above < 1 for below, above in pairs)
