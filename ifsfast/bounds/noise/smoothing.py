"""Errors of second order, which additive noise smooths away (docs/bounds/noise.md, "Smoothing")."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import UNIT, Floats, up
from ifsfast.bounds.cost import Cost
from ifsfast.bounds.noise.discrete import VARIATION, DiscreteLaw
from ifsfast.bounds.probabilities import arrays_of
from ifsfast.model.noisy import lifted
from ifsfast.model.record import Model

_MOST_CHOICES = 64  # of noise variables that may span the space, for each map


def _inverse_norm(matrix: Floats, radii: Floats) -> float:
    """At least the norm of the inverse of any matrix within the radii of this one."""
    try:
        guess = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return math.inf
    size, eye = float(np.abs(guess).sum()), np.eye(len(matrix))
    uncertainty = float(radii.sum() + (len(matrix) + 2) * UNIT * np.abs(matrix).sum())
    residual = up(float(np.abs(eye - guess @ matrix).sum()) + size * uncertainty)
    if not residual < 0.5:
        return math.inf
    return up(float(_core.norms(np.ascontiguousarray(guess[None]))[0]) / (1 - residual))


def _roughness(columns: Floats, radii: Floats, variations: Floats) -> float:
    """κ: at least the variation of the density of a map's noise, along any unit vector."""
    choices = itertools.combinations(range(len(variations)), len(columns))
    return min(
        (
            up(_inverse_norm(columns[:, k], radii[:, k]) * math.hypot(*variations[k]))
            for k in map(list, itertools.islice(choices, _MOST_CHOICES))
        ),
        default=math.inf,
    )


@dataclass(frozen=True)
class Errors:
    """|∫g dν − ∫g dμ| <= L·bias + K·variance/2 for every g of slope <= L and curvature <= K."""

    bias: float
    variance: float


@dataclass(frozen=True)
class Smoothing:
    """The constants of an affine system with noise. Each is at least its mean over the maps."""

    alpha: float  # Σ_i ‖A_i‖
    square: float  # Σ_i ‖A_i‖²
    curvature: float  # κ·Σ_i ‖A_i‖²
    slopes: Floats  # for each noise variable, the length of its column
    square_slopes: Floats
    terms: int  # in a convolution, each of which is split among cells

    def after_sweep(
        self, before: Errors, steps: Sequence[float], laws: Sequence[DiscreteLaw], cost: Cost
    ) -> Errors:
        """For a sweep that splits its terms, and besides moves the measure by `cost` in W1."""
        biases, variances = np.array([axis.second_order_errors() for axis in laws]).T
        moved = cost.moved + cost.rounding
        splitting = self.terms * sum(step**2 for step in steps) / 4
        return Errors(
            up(self.alpha * before.bias + float(self.slopes @ biases) + moved),
            up(self.square * before.variance + float(self.square_slopes @ variances) + splitting),
        )

    def after_exact_sweep(self, before: Errors) -> float:
        """At least W1(Mν, μ)."""
        return up(self.alpha * before.bias + self.curvature * before.variance / 2)


def smoothing_of(model: Model) -> Smoothing | None:
    """None unless the maps are affine, and the noise of each has a density in all of space."""
    if not lifted(model).is_affine:
        return None
    lowered, active = arrays_of(model), model.active(sets=False)
    own = model.order * model.dim
    noise = slice(own, own + len(model.noise))
    columns = lowered.coefficients[active, :, noise]
    radii = np.zeros_like(columns) if lowered.radii is None else lowered.radii[active, :, noise]
    probabilities = lowered.probabilities[active] + lowered.probability_error
    norms = np.array(_core.NativeModel(lowered).affine_norms())[active, : model.order]
    variations = np.array([VARIATION[variable.law] for variable in model.noise])
    with np.errstate(all="ignore"):
        kappas = [_roughness(*pair, variations) for pair in zip(columns, radii, strict=True)]
        lengths = np.hypot.reduce(np.abs(columns) + radii, axis=1)
        squares = (norms**2).sum(axis=1)
        found = Smoothing(
            up(float(probabilities @ norms.sum(axis=1))),
            up(float(probabilities @ squares)),
            up(float(probabilities @ (up(squares) * kappas))),
            up(probabilities @ lengths),
            up(probabilities @ lengths**2),
            lifted(model).order,
        )
    return found if found.curvature < math.inf else None
