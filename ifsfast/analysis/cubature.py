"""High-order rules on tensor Chebyshev nodes. They carry no proof."""

from contextlib import suppress
from functools import reduce

import numpy as np
from numpy.polynomial import chebyshev

from ifsfast.analysis.moments import check_degree
from ifsfast.base.arguments import whole
from ifsfast.base.memory import require_memory
from ifsfast.base.rounding import Floats, proven_arithmetic
from ifsfast.bounds.proof import prove
from ifsfast.errors import DomainError, LimitError, UnprovenError
from ifsfast.grid import Box
from ifsfast.model.kinds import require_kind
from ifsfast.model.record import Model
from ifsfast.system import System, model_of

_MOST_OPERATIONS = 1e10  # in one step of the collocation
_MOST_STEPS = 20_000


def _axis_nodes(degree: int) -> Floats:
    return np.sin(np.pi * np.arange(-degree, degree + 1, 2) / (2 * degree))


def _nodes(box: Box, degree: int) -> Floats:
    axes = [np.clip(lo + (hi - lo) * (_axis_nodes(degree) + 1) / 2, lo, hi) for lo, hi in box]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(box))


def _lagrange(t: Floats, degree: int) -> Floats:
    """The Lagrange basis at points of [−1, 1], one row per point, by the barycentric formula."""
    signs = (-1.0) ** np.arange(degree + 1)
    signs[[0, -1]] /= 2
    gaps = t[:, None] - _axis_nodes(degree)
    terms = signs / np.where(np.abs(gaps) < 1e-200, 1e-200, gaps)
    return terms / terms.sum(axis=1, keepdims=True)  # type: ignore[no-any-return]


class _Collocation:
    """w_k ← Σ_tuples w·⋯·w Σ_j p_j ℓ_k(φ_j), for a box that the maps keep."""

    def __init__(self, model: Model, box: Box, degree: int) -> None:
        self.order, self.size = model.order, (degree + 1) ** model.dim
        tuples = self.size**self.order
        if tuples * self.size * len(model.maps) > _MOST_OPERATIONS:
            raise LimitError(f"degree {degree} is too much work for this system", "use less")
        per_tuple = (len(model.maps) * model.dim + 3) * (degree + 1) + 2 * self.size // (degree + 1)
        require_memory(8 * tuples * per_tuple, f"a rule of degree {degree}", "use a lower degree")
        x = _nodes(box * self.order, degree).T
        self.probabilities, self.bases = model.probabilities.at(x), []
        lo, hi = np.array(box).T[:, :, None]
        slack = 1e-12 + 1e-14 * np.maximum(np.abs(lo), np.abs(hi)) / (hi - lo)
        for j, p in enumerate(self.probabilities):
            t = np.where(p > 0, 2 * (model.image(j, x) - lo) / (hi - lo) - 1, 0)
            for _, at in np.argwhere(~(np.abs(t) <= 1 + slack))[:1]:
                raise DomainError(
                    f"map {j + 1} leaves the domain, or is not finite, at the point "
                    f"{tuple(x[:, at].tolist())}",
                    "choose a domain that every map keeps",
                )
            self.bases.append([_lagrange(row, degree) for row in t])

    def step(self, weights: Floats) -> Floats:
        masses = reduce(np.multiply.outer, [weights] * self.order).ravel()
        result = np.zeros(self.size)
        for p, bases in zip(self.probabilities, self.bases, strict=True):
            spread = (masses * p)[:, None]
            for basis in bases[:-1]:
                spread = (spread[:, :, None] * basis[:, None, :]).reshape(len(masses), -1)
            result += (spread.T @ bases[-1]).ravel()
        return result / result.sum()  # type: ignore[no-any-return]

    def fixed_point(self, weights: Floats) -> Floats:
        least, stalled = np.inf, 0
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                previous, weights = weights, self.step(weights)
                change = np.abs(weights - previous).sum()
                least, stalled = (change, 0) if change < least else (least, stalled + 1)
                if change < 2e-16 or (stalled >= 8 and change < 1e-12):
                    return weights
                if stalled > 500 or not change < 1e6:
                    break
        raise UnprovenError(
            "the cubature weights do not converge for this system at this degree",
            "try another degree, or use solve and integrate",
        )


def _by_collocation(model: Model, box: Box, degree: int) -> Floats:
    proof = prove(model)
    if not model.has_callables:
        proof.require("so cubature cannot be expected to converge")
    operator = _Collocation(model, box, degree)
    weights = operator.fixed_point(np.full(operator.size, 1 / operator.size))
    if proof.reason:
        other = operator.fixed_point(np.eye(1, operator.size)[0])
        if np.abs(other - weights).sum() > 1e-8:
            raise UnprovenError(
                "the cubature weights do not converge to one limit: the system seems to have "
                "several invariant measures",
                "use iterate with a start of your choice",
            )
    return weights


def _by_moments(model: Model, box: Box, degree: int) -> Floats:
    """Weights that are exact up to a total degree. Nothing is extrapolated, so nothing blows up."""
    from ifsfast.analysis.balls.moments import DOUBLE_BITS, chebyshev_moments

    check_degree(model, degree)
    lo, hi = np.array(box).T
    table = chebyshev_moments(
        model, ((lo + hi) / 2, (hi - lo) / 2), degree, DOUBLE_BITS, proven=False
    )
    weights = np.where(np.indices(table.shape).sum(axis=0) <= degree, table, 0).astype(float)
    inverse = np.linalg.inv(chebyshev.chebvander(_axis_nodes(degree), degree))
    for _ in box:
        weights = np.tensordot(weights, inverse, (0, 0))
    return weights.ravel()


@proven_arithmetic
def cubature(system: System, degree: int) -> tuple[Floats, Floats]:
    """Nodes and weights for integrating smooth functions. The result has no proven bound.

    The weighted sum of a function's values at the nodes approximates its integral against the
    invariant measure. That suits Python functions, and many integrands at once. For a proven error,
    use `integrate`.

    If the maps, the probabilities and the integrand are smooth on the box that holds the nodes, the
    error falls geometrically with the degree. If one has a kink, it falls slowly. Compare two
    degrees to judge it.

    If the maps send that box into itself, the weights are the fixed point of Chebyshev collocation.
    For other affine systems, such as the fern or a rotation, collocation would extrapolate. Their
    weights come from moments computed in high precision, and are exact for polynomials whose total
    degree is at most `degree`.

    Parameters
    ----------
    system : System
    degree : int
        The degree of the polynomials on each axis. 0 is taken as 1.

    Returns
    -------
    nodes : ndarray
        The (degree + 1)^d Chebyshev points of a box around the attractor, one in each row.
    weights : ndarray
        They add up to 1, and may be negative.

    Raises
    ------
    UnprovenError
        If the system is not shown to contract, the weights do not converge, or the moments do not
        exist.
    DomainError
        If a map that is not affine leaves the domain.
    LimitError
        If the degree needs too much work or memory.

    Examples
    --------
    >>> nodes, weights = ifs.cubature(ifs.gallery.get("cantor"), 8)
    >>> round(float(weights @ nodes[:, 0] ** 2), 12)
    0.375
    """
    model, degree = model_of(system), max(1, whole(degree, "degree"))
    require_kind(model, "cubature")
    size = min(degree + 1, 10**9) ** model.dim
    require_memory(64 * size * model.dim, f"a rule of degree {degree}", "use a lower degree")
    if not model.is_affine:
        return _nodes(model.domain, degree), _by_collocation(model, model.domain, degree)
    prove(model).require("so cubature cannot be expected to converge")
    box = model.frame().box
    if model.order == 1:
        with suppress(DomainError):
            return _nodes(box, degree), _by_collocation(model, box, degree)
    return _nodes(box, degree), _by_moments(model, box, degree)
