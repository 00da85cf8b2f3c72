"""A value with a proven error."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from ifsfast.base.rounding import Floats


class _Pair(NamedTuple):
    # What they hold follows the question, so a union would make every caller cast.
    value: Any
    error: Any


class Estimate(_Pair):
    """A value with a proven error. It unpacks and compares as the pair `(value, error)`.

    Parameters
    ----------
    value : float, complex, SymPy number or ndarray
        The computed answer. It is a SymPy number only if a float has too few digits for the
        tolerance that was asked for.
    error : float or ndarray
        The true quantity lies within this distance of `value`. It is inf if nothing is proven.
    reason : str, optional
        Why `error` is infinite, or too large to be of use. Otherwise it is empty.
    method : str, optional
        The name of the method that gave the result, such as "moments".
    assumptions : tuple of str, optional
        Anything that the error relies on but that was not proven, such as a Lipschitz constant that
        you stated. Usually there is nothing. Like `reason` and `method`, this is an attribute, and
        not a part of the pair.

    Examples
    --------
    >>> mu = ifs.solve(ifs.gallery.get("cantor"), tol=1e-6)
    >>> value, error = ifs.integrate(mu, "x^2")
    >>> abs(value - 3 / 8) <= error < 3e-6
    True
    >>> ifs.integrate(mu, lambda x: x**2).reason
    'the integrand is a callable, which cannot be analysed; write it as text, or state lipschitz='
    """

    reason: str = ""
    method: str = ""
    assumptions: tuple[str, ...] = ()

    def __new__(
        cls,
        value: object,
        error: float | Floats,
        reason: str = "",
        *,
        method: str = "",
        assumptions: Iterable[str] = (),
    ) -> Self:
        estimate = super().__new__(cls, value, error)
        estimate.reason, estimate.method = reason, method
        estimate.assumptions = tuple(dict.fromkeys(assumptions))
        return estimate

    def __repr__(self) -> str:
        shown = {"reason": self.reason, "assumptions": self.assumptions}
        extra = "".join(f", {name}={text!r}" for name, text in shown.items() if text)
        return f"{super().__repr__()[:-1]}{extra})"
