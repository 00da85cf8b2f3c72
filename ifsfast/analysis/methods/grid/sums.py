"""Integrals as sums over a computed measure (docs/bounds/integrals.md, "Integrals")."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifsfast._core import CALLBACK_ULPS
from ifsfast.analysis.estimate import SUM_ERROR, Estimate, on_grids, total
from ifsfast.analysis.methods.grid.integrand import Integrand, pointwise_error
from ifsfast.base.rounding import up
from ifsfast.base.work import count_work
from ifsfast.errors import InvalidSystemError
from ifsfast.measure import Measure
from ifsfast.model.functions import Function, call_on_arrays, coarsest_float
from ifsfast.model.record import Model
from ifsfast.symbolic.evaluate import evaluate
from ifsfast.symbolic.expression import Expr

CALLABLE_INTEGRAND = (
    "the integrand is a callable, which cannot be analysed; write it as text, or state lipschitz="
)
CALLABLE_MAPS = "the system has callables, whose slopes cannot be proven; write them as text"
_STEEP = (
    "neither the integrand's slope nor its range could be bounded where the measure lives; it may "
    "have a pole there"
)
_GROWING = (
    ", or grow too fast on a support that was not shown to be bounded; a capped integrand such as "
    "min(abs(x), 10)^2 has a bound"
)


def _estimate(
    mu: Measure, values: NDArray[Any], error: float, reason: str, assumed: Sequence[str] = ()
) -> Estimate:
    """`error` is that of the values' exact sum."""
    parts = [values.real, values.imag] if values.dtype.kind == "c" else [values]
    count_work(30 * mu.points.size)
    mass = total(mu.weights)
    means = [total(mu.weights * part) / mass for part in parts]
    error += 3 * SUM_ERROR * sum(total(mu.weights * np.abs(part)) for part in parts)
    value = complex(*means) if len(means) == 2 else means[0]
    return on_grids(value, up(error), mu, reason=reason, stated=assumed)


def _claimed(stated: float) -> list[str]:
    return [f"the integrand has the stated Lipschitz constant {stated:g}"] * (stated < math.inf)


def _moved(mu: Measure, slope: float) -> float:
    return slope * mu.error_bound if slope else 0.0


def _check_finite(mu: Measure, values: NDArray[Any], what: str) -> None:
    for at in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InvalidSystemError(
            f"{what} is {values[at]} at the point {tuple(mu.points[at].tolist())}",
            "it must be finite wherever the measure has weight",
        )


def _check_stated(mu: Measure, values: NDArray[Any], constant: float, noise: float) -> None:
    """Compares neighbouring points, and scattered pairs."""
    rng = np.random.default_rng(0)
    first = np.arange(0, len(mu) - 1, max(1, len(mu) >> 18))
    a = np.append(first, rng.integers(len(mu), size=4096))
    b = np.append(first + 1, rng.integers(len(mu), size=4096))
    change, apart = (
        np.abs(values[a] - values[b]),
        np.linalg.norm(mu.points[a] - mu.points[b], axis=1),
    )
    steep = (change > constant * (1 + 1e-9) * apart + 2 * noise) & (apart > 0)
    if steep.any():
        raise InvalidSystemError(
            f"the integrand has a slope of {(change[steep] / apart[steep]).max():.6g}, above its "
            f"stated lipschitz constant {constant:g}",
            "state a larger one",
        )


def of_callable(mu: Measure, f: object, stated: float) -> Estimate:
    """Its values are assumed as good as their type of float allows."""
    function, x = Function(f, mu.grid.dim, 1, "the integrand"), mu.points.T.copy()
    if function.native():
        (values,) = function.evaluate(x)
    else:
        (values,) = call_on_arrays(f, x, 1, function.label, "fiubc")
    kind = coarsest_float([values])
    values = np.broadcast_to(values.astype(complex if values.dtype.kind == "c" else float), len(mu))
    _check_finite(mu, values, "the integrand")
    reach = float(np.linalg.norm(np.abs(mu.grid.domain).max(axis=1)))
    size = float(np.abs(values).max()) + stated * reach + float(kind.tiny)
    rounding = CALLBACK_ULPS * float(kind.eps) / 2 * size
    if stated < math.inf:
        _check_stated(mu, values, stated, rounding)
    return _estimate(
        mu, values, _moved(mu, stated) + rounding, CALLABLE_INTEGRAND, _claimed(stated)
    )


def of_formula(
    mu: Measure, parts: Sequence[Expr], what: str, stated: float, refining: bool = False
) -> Estimate:
    """With `refining`, finer measures will follow, so time is better spent on those."""
    integrand, slope, rounding = Integrand(parts, mu), math.inf, math.inf
    rows = integrand.limits(evaluate(parts, mu.points.T))
    for row in rows:
        _check_finite(mu, row, what)
    values = rows[0] + 1j * rows[1] if len(parts) == 2 else rows[0]
    is_provable = mu.error_bound < math.inf or not any(part.uses for part in parts)
    # At a jump the search for a slope would mostly fail, and slowly. Ranges cope with a gap too.
    if is_provable and not (stated == math.inf and refining and integrand.jumps()):
        slope, rounding = integrand.constants()
    if stated < slope:
        rounding = pointwise_error(parts, mu.points.T) if math.isinf(rounding) else rounding
        _check_stated(mu, values, stated, rounding)
    error = _moved(mu, min(stated, slope)) + rounding
    if mu.error_bound < math.inf:
        error = integrand.error_by_ranges(rows, error)
    if mu.error_bound < error == math.inf and (beyond := integrand.cut_off_tails()) < math.inf:
        slope, rounding = integrand.constants()
        error = beyond + integrand.error_by_ranges(rows, _moved(mu, slope) + rounding)
    reason = _STEEP + _GROWING * (not np.isfinite([integrand.lo, integrand.hi]).all())
    return _estimate(
        mu, values, error, reason, integrand.assumptions + _claimed(stated) * (stated < slope)
    )


def differenced_exponent(model: Model, mu: Measure) -> Estimate:
    """For callables: by central differences, with no bound."""
    (lo, hi), x = model.domain[0], mu.points.T
    left, right = np.clip(x - 1e-6 * (hi - lo), lo, hi), np.clip(x + 1e-6 * (hi - lo), lo, hi)
    values = np.zeros(len(mu))
    for j, p in enumerate(model.probabilities.at(x)):
        with np.errstate(all="ignore"):
            slope = (model.image(j, right) - model.image(j, left)) / (right - left)
            values -= np.where(p > 0, p * np.log(np.abs(slope[0])), 0)
    _check_finite(mu, values, "−Σ p log|φ′|")
    return _estimate(mu, values, math.inf, CALLABLE_MAPS)
