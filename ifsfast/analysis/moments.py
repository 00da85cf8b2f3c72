"""Moments of affine systems, from the linear equations that invariance gives degree by degree."""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ifsfast import _core
from ifsfast.analysis.monomials import Monomials, Numbers, count
from ifsfast.base.arguments import whole
from ifsfast.base.rounding import proven_arithmetic, up
from ifsfast.bounds.probabilities import arrays_of
from ifsfast.bounds.proof import prove
from ifsfast.errors import LimitError, UnprovenError
from ifsfast.model.kinds import require_kind
from ifsfast.model.record import Model
from ifsfast.system import System, model_of

MAX_DEGREE = 200
_MOST_OPERATIONS = 2e8
_MOST_DIGIT_OPERATIONS = 1e10  # rationals grow with the degree
_NOISE_FACTOR = 10  # with noise they have more different denominators


class Choice(NamedTuple):
    """How maps are chosen, as in `ifs_model`. A plain system has one state."""

    probabilities: Numbers  # states × maps
    preceding: Sequence[int]

    @classmethod
    def plain(cls, probabilities: Any) -> "Choice":
        return cls(np.array([probabilities], object), [0] * len(probabilities))


def exact_choice(model: Model) -> Choice | None:
    """In Fractions, if the probabilities are rational. A chain's floats stand for themselves."""
    if model.transitions:
        laws, preceding = model.transitions.states(model.state, Fraction)
        return Choice(np.array(laws, object), preceding)
    probabilities = model.probabilities.exact()
    return None if probabilities is None else Choice.plain(probabilities)


def _exists(model: Model, degree: int) -> bool:
    """docs/bounds/integrals.md, "Moments"."""
    if model.noise:
        from ifsfast.analysis.balls.noise import noisy_moments_exist

        return noisy_moments_exist(model, degree)
    if prove(model).reason:
        return False
    if degree <= 1 or not prove(model, sets=True).reason:
        return True
    arrays = arrays_of(model)
    native, active = _core.NativeModel(arrays), arrays.probabilities > 0
    norms = np.array(native.affine_norms())
    if model.switches:
        with np.errstate(over="ignore"):
            return native.switching_contraction(up(norms[:, 0] ** degree)).period > 0
    norms = norms[active]
    probabilities = arrays.probabilities[active] + arrays.probability_error
    with np.errstate(over="ignore"):
        if up(probabilities @ (norms**degree).sum(axis=1)) < 1:
            return True
    from ifsfast.analysis.balls.growth import affine_action, shrinks

    return shrinks(partial(affine_action, model), degree)


def why_no_moments(model: Model, degree: int) -> str:
    """Empty if the moments up to this degree are shown to exist."""
    if not degree or _exists(model, degree):
        return ""
    most = next(n for n in range(degree) if not _exists(model, n + 1))
    hint = f"use degree {most} or less" if most else "the system is not shown to contract"
    return (
        f"the moments of degree {most + 1} do not exist, or cannot be shown to: the maps "
        f"expand too much on average; {hint}"
    )


def _solve(matrix: Numbers, right: Numbers) -> Numbers:
    """In Fractions."""
    from flint import fmpq, fmpq_mat

    a, b = (
        fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in table])
        for table in (matrix, right[:, None])
    )
    try:
        solution: Any = a.solve(b)
    except ZeroDivisionError:
        raise UnprovenError(
            "the equations for the moments are singular", "use a lower degree"
        ) from None
    return np.array([Fraction(int(x.p), int(x.q)) for x in solution.entries()], object)


def solve_moments(
    maps: Numbers,
    choice: Choice,
    degree: int,
    solve: Callable[[Numbers, Numbers], Numbers] = _solve,
) -> dict[tuple[int, ...], Any]:
    """Moments for maps × dim × (order·dim + 1) coefficients, in their own kind of number.

    The series Σ m_a t^a / a! of a sum of independent terms is the product of theirs. At each
    degree the unknown moments enter linearly, and the rest is known. Each state has its own.
    """
    dim, (probabilities, preceding) = maps.shape[1], choice
    order, one = (maps.shape[2] - 1) // dim, probabilities[0, 0] * 0 + 1
    monomials, first = Monomials(dim, degree), np.array([one], object)
    powers = [[monomials.powers(a) for a in np.split(rows[:, :-1], order, axis=1)] for rows in maps]
    # Per map: the series of each argument's term, and of the offset plus the first i terms.
    terms = [[[first] for _ in range(order)] for _ in maps]
    sums = [[[first] for _ in range(order)] for _ in maps]
    found = {(0,) * dim: one}
    for n in range(1, degree + 1):
        factorials, exponents = monomials.factorials(n), monomials.exponents[n]
        matrices = [[next(power) for power in row] for row in powers]
        known = np.zeros((len(probabilities), len(exponents)), object)
        action = np.zeros(known.shape * 2, object)
        for j, (rows, term, running) in enumerate(zip(maps, terms, sums, strict=True)):
            shifts = [
                math.prod((b**k for b, k in zip(rows[:, -1], a, strict=True) if k), start=one)
                for a in exponents
            ]
            top = np.array(shifts, object) / factorials
            for i in range(order):
                running[i].append(top)
                top = monomials.product(running[i], [*term[i], np.zeros(len(top), object)])
            known += probabilities[:, j, None] * top
            action[:, :, preceding[j]] += probabilities[:, j, None, None] * sum(matrices[j])
        matrix = np.eye(known.size, dtype=object) - action.reshape(known.size, -1)
        values = solve(matrix, (known * factorials).ravel()).reshape(known.shape)
        for row, term, running, before in zip(matrices, terms, sums, preceding, strict=True):
            for i in range(order):
                term[i].append(row[i] @ values[before] / factorials)
                for later in running[i + 1 :]:
                    later[n] = later[n] + term[i][n]
        found.update(zip(exponents, values[0], strict=True))
    return found


def state_count(model: Model) -> int:
    probabilities = arrays_of(model).state_probabilities
    return 1 if probabilities is None else len(probabilities)


def check_degree(model: Model, degree: int) -> None:
    """Raises unless moments up to this degree exist, and take a minute or so at most."""
    sizes = [state_count(model) * count(model.dim, n) for n in range(min(degree, MAX_DEGREE) + 1)]
    products = len(model.maps) * model.order * count(2 * model.dim + 1, len(sizes) - 1)
    if degree > MAX_DEGREE or sum(size**3 / 3 for size in sizes) + products > _MOST_OPERATIONS:
        raise LimitError(f"degree {degree} in dimension {model.dim} is too much work", "use less")
    if reason := why_no_moments(model, degree):
        raise UnprovenError(reason)


def _typed_choice(model: Model) -> Choice | None:
    """None if a probability was given as a float, or is irrational."""
    return None if model.transitions and model.transitions.has_floats else exact_choice(model)


def _exact(model: Model) -> tuple[Numbers, Choice] | None:
    choice = _typed_choice(model)
    maps = np.array([item.coefficients.exact for item in model.maps if item.coefficients], object)
    if choice is None or not all(isinstance(entry, Fraction) for entry in maps.flat):
        return None
    return maps, choice


def _check_length(model: Model, entries: Sequence[Fraction], degree: int) -> None:
    bits = max(entry.denominator.bit_length() for entry in entries)
    digits = (
        state_count(model) * bits * sum(k * count(model.dim, k) for k in range(degree + 1)) / 30
    )
    operations = digits**2 * count(model.dim, degree) * degree * len(model.maps)
    if operations * (_NOISE_FACTOR if model.noise else 1) > _MOST_DIGIT_OPERATIONS:
        raise LimitError(
            f"exact moments of degree {degree} would be fractions of enormous length",
            "use a lower degree, or give the probabilities as floats to get floats",
        )


@proven_arithmetic
def moments(system: System, n: int) -> dict[tuple[int, ...], Fraction | float]:
    """The invariant measure's moments of total degree up to n.

    Parameters
    ----------
    system : System
        An IFS or a GIFS of affine maps, with constant probabilities or with `transitions`. The
        support may be unbounded. With noise it must be an IFS, whose coefficients are polynomials
        and exponentials of the noise.
    n : int
        The highest total degree, at most 200.

    Returns
    -------
    dict
        Each key is a tuple of exponents, so in the plane (2, 1) gives the mean of x²y. The moments
        are Fractions if every input is an int, a Fraction or rational text. Otherwise they are
        floats with no error bound; for a bound, use `integrate`.

    Raises
    ------
    InvalidSystemError
        If the system is not affine, or its probabilities depend on place.
    UnprovenError
        If the moments do not exist, or cannot be shown to.
    LimitError
        If the degree is too much work.

    Examples
    --------
    >>> ifs.moments(ifs.gallery.get("cantor"), 2)
    {(0,): Fraction(1, 1), (1,): Fraction(1, 2), (2,): Fraction(3, 8)}
    """
    model, degree = model_of(system), whole(n, "n")
    require_kind(model, "moments")
    check_degree(model, degree)
    if model.noise:
        from ifsfast.analysis.balls.noise import NoisyMoments

        typed = _typed_choice(model) and NoisyMoments(model, in_balls=False)
        if typed and typed.is_exact:
            entries = (c for row in typed.maps for terms in row for c in terms.values())
            _check_length(model, [*entries, *itertools.chain(*typed.probabilities)], degree)
            return typed.solve(degree, _solve)
    if model.noise or (exact := _exact(model)) is None:
        from ifsfast.analysis.balls.moments import float_moments

        return float_moments(model, degree)
    _check_length(model, exact[0].ravel().tolist(), degree)
    return solve_moments(*exact, degree)
