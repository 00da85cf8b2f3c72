"""Integrals against the true measure, and the Lyapunov exponent."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import TYPE_CHECKING, ParamSpec

from numpy.typing import ArrayLike

from ifsfast.analysis.answers import error_without_work, integral
from ifsfast.analysis.effort import Effort
from ifsfast.analysis.enclosure import estimates
from ifsfast.analysis.estimate import Estimate
from ifsfast.analysis.methods.grid.refinement import on_grid
from ifsfast.analysis.methods.grid.sums import (
    CALLABLE_INTEGRAND,
    CALLABLE_MAPS,
    differenced_exponent,
    of_callable,
    of_formula,
)
from ifsfast.analysis.question import Integral, mean_contraction
from ifsfast.base.rounding import format_up, proven_arithmetic
from ifsfast.bounds.proof import prove
from ifsfast.engine.progress import ProgressOption
from ifsfast.errors import InvalidSystemError, LimitError, UnprovenError, quoted
from ifsfast.measure import Measure
from ifsfast.model.functions import is_function
from ifsfast.model.kinds import require_kind
from ifsfast.model.variables import default_names
from ifsfast.symbolic.expression import ZERO, Expr
from ifsfast.symbolic.parse import parse_one
from ifsfast.symbolic.scalars import real, written
from ifsfast.system import System, given_state, model_of

if TYPE_CHECKING:
    import sympy

P = ParamSpec("P")
_EXPONENT = "−Σ p log|φ′|"


def _or_mu(function: Callable[P, Estimate]) -> Callable[P, Estimate]:
    """Lets the first argument go by the name `mu` as well."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> Estimate:
        if "mu" in kwargs and "system" not in kwargs:
            kwargs["system"] = kwargs.pop("mu")
        return function(*args, **kwargs)

    return call


def parse_integrand(f: object, dim: int, own: tuple[str, ...] | None) -> Sequence[Expr]:
    """Its real part, and its imaginary part if it has one.

    It may use the default names of the coordinates, and the system's `own`, which come first.
    """
    if own is None and dim > 1:
        raise InvalidSystemError(
            "this result was stored without the names of its variables, so a formula could be "
            "misread",
            "give a callable of one array per coordinate, with lipschitz=, or take marginal(axis), "
            "whose variable is x",
        )
    spellings = default_names(dim)[0], own or ()
    names = {name: k for spelling in spellings for k, name in enumerate(spelling)}
    pair = parse_one(str(written(f, "the integrand")), names, "the integrand", imaginary=True)
    return pair[: 1 + (pair.imag is not ZERO)]


def _checked(subject: object) -> System | Measure:
    if not isinstance(subject, System | Measure):
        raise InvalidSystemError(
            f"the measure is {quoted(subject)}", "give a System, or a result of solve or iterate"
        )
    return subject


def _within(estimate: Estimate, tol: float | None) -> Estimate:
    """An integral against a computed measure, which cannot be made better."""
    if tol is None or estimate.error <= tol:
        return estimate
    if math.isinf(estimate.error):
        raise UnprovenError(f"no error bound can be proven: {estimate.reason}")
    raise LimitError(
        f"tol={tol:g} is out of reach: this measure gives an error of {format_up(estimate.error)}",
        "pass its system in its place",
    )


def _by_sums(
    subject: System | Measure, effort: Effort, sum_over: Callable[[Measure], Estimate], flaw: str
) -> Estimate:
    """For what only a grid can do. `flaw` is why no bound can come of it, if so."""
    if isinstance(subject, Measure):
        return _within(sum_over(subject), effort.tol)
    prove(model_of(subject)).require("iterate(system, grid, steps) gives a measure without one")
    if flaw and effort.tol is not None:
        raise UnprovenError(f"no error bound can be proven: {flaw}")
    return estimates([on_grid(subject, effort, sum_over, provable=not flaw)], (), effort)


def _of_parts(
    subject: System | Measure, parts: Sequence[Expr], label: str, stated: float, effort: Effort
) -> Estimate:
    if isinstance(subject, Measure):
        return _within(of_formula(subject, parts, label, stated), effort.tol)
    found = integral(question := Integral(subject, parts, label, stated), effort)
    known = error_without_work(question, effort) if found.error > effort.goal else 0
    return estimates([found], (), effort, known)


@_or_mu
@proven_arithmetic
def integrate(
    system: System | Measure,
    f: str | float | sympy.Basic | Callable[..., ArrayLike],
    *,
    tol: float | None = None,
    lipschitz: float | None = None,
    state: int | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
) -> Estimate:
    """The integral of f against the true invariant measure, with a proven error.

    Parameters
    ----------
    system : System or Measure
        For a system, a method is chosen to suit f, and some methods prove hundreds of digits. For a
        computed measure, the integral is a sum over its points, and its error follows from the
        measure's bound. This argument may also be passed as `mu=`.
    f : str, SymPy expression or callable
        The function to integrate. It may be complex; in text, I is the imaginary unit. A condition
        such as "y > 5" gives a probability. A callable takes one array per coordinate, or is a
        compiled function.
    tol : float, optional
        The largest error allowed. Without it, the integral for a system aims at 12 digits, and you
        get the best that a few seconds of work can prove.
    lipschitz : float, optional
        A bound on the slope of f, which is taken on trust. Without it, the error for a callable is
        inf.
    state : int, optional
        For a system with `transitions`: use the distribution just after `maps[state]` has been
        applied.
    max_memory : int, optional
        A limit in bytes. By default, half of what the process may use.
    progress : bool or callable, optional
        True for a progress bar, or a function that is called with the share of the work that is
        done, from 0 to 1.

    Returns
    -------
    Estimate
        The integral and its error. If no error is proven, the error is inf, and `reason` says why.

        A system may have several invariant measures. The result is then about the one that `solve`
        finds, whose certificate says in which set it is the only one. If the system is not proven
        to contract, the result holds for every invariant measure in the domain.

    Raises
    ------
    InvalidSystemError
        If f cannot be read, has no value where the measure has weight, or contradicts `lipschitz`.
    LimitError
        If `tol` is out of reach. The message gives the cause and the best that was proven.
    UnprovenError
        If `tol` is given and no bound is proven, or if no method applies to the system.

    Examples
    --------
    >>> value, error = ifs.integrate(ifs.gallery.get("sine"), "x", tol=1e-30)
    >>> str(value)[:30], error <= 1e-30
    ('0.6638560520676283934993058062', True)
    >>> round(ifs.integrate(ifs.gallery.get("fern"), "y > 5", tol=1e-4).value, 3)
    0.65
    """
    subject = _checked(system)
    if isinstance(subject, System):
        subject = given_state(subject, state)
    elif state is not None:
        raise InvalidSystemError(
            "state goes with a system", "give the measure's system in its place"
        )
    stated = math.inf if lipschitz is None else real(lipschitz, "lipschitz")
    if not stated >= 0:
        raise InvalidSystemError(f"lipschitz is {stated}", "give a number from 0 up")
    with Effort(tol, max_memory, progress) as effort:
        if is_function(f):
            flaw = CALLABLE_INTEGRAND if math.isinf(stated) else ""
            return _by_sums(subject, effort, partial(of_callable, f=f, stated=stated), flaw)
        if isinstance(subject, Measure):
            parts = parse_integrand(f, subject.grid.dim, subject._coordinates())
        else:
            parts = parse_integrand(f, subject.dim, model_of(subject).names[0])
        return _of_parts(subject, parts, "the integrand", stated, effort)


@_or_mu
@proven_arithmetic
def lyapunov(
    system: System | Measure,
    *,
    tol: float | None = None,
    max_memory: int | None = None,
    progress: ProgressOption = False,
) -> Estimate:
    """The exponential rate at which two orbits approach each other under the same random maps.

    It is positive if the system contracts, so it is minus the usual Lyapunov exponent. On the line
    it is the mean of `-log(abs(f'(x)))`, where x follows the invariant measure and f is the random
    map. For an affine IFS of the plane it is minus the growth rate of the product of the random
    matrices, which need not contract.

    Parameters
    ----------
    system : System or Measure
        An IFS on the line, or an affine one of the plane with constant probabilities. It may also
        be a computed measure of such a system, and may be passed as `mu=`.
    tol, max_memory, progress
        As for `integrate`.

    Returns
    -------
    Estimate
        Its error is inf for a system with callables.

    Raises
    ------
    InvalidSystemError
        If the system is of another kind, a map has slope 0 where the measure has weight, or a
        product of the matrices is zero.
    LimitError, UnprovenError
        As for `integrate`.

    Examples
    --------
    >>> round(ifs.lyapunov(ifs.gallery.get("sine")).value, 10)
    1.7367208147
    """
    subject = _checked(system)
    own = subject.system if isinstance(subject, Measure) else subject
    if own is None or (isinstance(subject, Measure) and subject.certificate.is_conditional):
        raise InvalidSystemError(
            "lyapunov needs the whole measure, with its system", "give the system in its place"
        )
    require_kind(model := model_of(own), "lyapunov")
    with Effort(tol, max_memory, progress) as effort:
        if model.dim > 1:
            from ifsfast.analysis.exponent import planar_exponent

            return estimates([planar_exponent(model, effort)], (), effort)
        if model.has_callables:
            return _by_sums(subject, effort, partial(differenced_exponent, model), CALLABLE_MAPS)
        return _of_parts(subject, [mean_contraction(model)], _EXPONENT, math.inf, effort)
