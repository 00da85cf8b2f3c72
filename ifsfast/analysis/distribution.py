"""The true measure's distribution function and quantiles, on the line."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ifsfast.analysis.answers import distribution
from ifsfast.analysis.effort import Effort
from ifsfast.analysis.enclosure import Enclosure, estimates
from ifsfast.analysis.estimate import Estimate
from ifsfast.analysis.question import Distribution, Place
from ifsfast.analysis.support import outer_box
from ifsfast.base.rounding import proven_arithmetic
from ifsfast.engine.progress import ProgressOption
from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.measure import Measure
from ifsfast.model.kinds import require_kind
from ifsfast.symbolic.expression import Expr
from ifsfast.symbolic.foreign import foreign_number
from ifsfast.symbolic.scalars import floats_of, scalar, written
from ifsfast.system import System, given_state, model_of

Places: TypeAlias = ArrayLike | Fraction | Sequence[Fraction | float | str]


def _place(given: object, label: str) -> Place:
    if (ball := foreign_number(given, label)) and ball[1]:
        return Place(ball[0] - ball[1], ball[0] + ball[1])
    value = scalar(written(given, label, may_round=False), label)
    if not isinstance(value, Expr):
        lo = hi = value
    else:
        middle, radius = (part.item() for part in floats_of([value]))
        lo, hi = (
            math.nextafter(middle - radius, -math.inf),
            math.nextafter(middle + radius, math.inf),
        )
    if not lo <= hi:
        raise InvalidSystemError(f"{label} is {quoted(given)}, which has no value", "give a number")
    return Place(lo, hi)


def read_places(system: System, given: object, label: str) -> tuple[list[Place], tuple[int, ...]]:
    """The checked x of a cdf, or q of a quantile, and the shape of its array."""
    if isinstance(system, Measure):
        raise InvalidSystemError(
            "the system is a Measure",
            "give its .system, or use its own cdf and quantile, which describe the computed "
            "measure",
        )
    require_kind(model_of(system), "cdf or quantile")
    array = np.array(given, object)
    places = [_place(item, label) for item in array.flat]
    if label == "q" and not all(lo >= 0 and hi <= 1 for lo, hi, _ in places):
        raise InvalidSystemError(f"q is {quoted(given)}", "give levels from 0 to 1")
    return places, array.shape


@proven_arithmetic
def cdf(
    system: System,
    x: Places,
    *,
    tol: float | None = None,
    state: int | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
) -> Estimate:
    """P(X <= x) under the true invariant measure of a system on the line.

    Parameters
    ----------
    system : System
        Of dimension 1.
    x : number, text or array of them
        Text such as "1/3" and a `Fraction` are exact, whereas the float 1/3 is a slightly different
        number. That matters where the function is steep. Any mass exactly at x is included.
    tol, state, max_memory, progress
        As for `integrate`.

    Returns
    -------
    Estimate
        For an array, `value` and `error` are arrays of its shape.

    Raises
    ------
    InvalidSystemError
        If the system is not on the line, or x is not a number.
    LimitError, UnprovenError
        As for `integrate`.

    Examples
    --------
    >>> value, error = ifs.cdf(ifs.gallery.get("cantor"), ["1/4", "1/2"])
    >>> value.round(10).tolist(), bool(error.max() <= 1e-12)
    ([0.3333333333, 0.5], True)
    """
    places, shape = read_places(system, x, "x")
    system = given_state(system, state)
    with Effort(tol, max_memory, progress) as effort:
        return estimates(distribution(Distribution(system, places), effort), shape, effort, 0.5)


@proven_arithmetic
def quantile(
    system: System,
    q: Places,
    *,
    tol: float | None = None,
    state: int | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
) -> Estimate:
    """The least x with P(X <= x) >= q, under the true invariant measure of a system on the line.

    Parameters
    ----------
    system : System
        Of dimension 1.
    q : number, text or array of them
        Probabilities from 0 to 1. For 0 you get the least point of the support. If q is exactly the
        mass to the left of a gap in the support, the quantile is the left end of the gap. Some
        methods cannot decide that, and then give an error that spans the gap.
    tol, state, max_memory, progress
        As for `integrate`.

    Returns
    -------
    Estimate
        For an array, `value` and `error` are arrays of its shape.

    Raises
    ------
    InvalidSystemError
        If the system is not on the line, or q is not a number from 0 to 1.
    LimitError, UnprovenError
        As for `integrate`.

    Examples
    --------
    >>> round(ifs.quantile(ifs.gallery.get("cantor"), 0.5).value, 10)
    0.3333333333
    """
    places, shape = read_places(system, q, "q")
    system = given_state(system, state)
    with Effort(tol, max_memory, progress) as effort:
        found = distribution(Distribution(system, places, inverse=True), effort)
        return estimates(found, shape, effort, Enclosure.between(*outer_box(system)[0]).error)
