"""The Wasserstein-1 distance between the true measures behind two results."""

import math
from functools import partial

import numpy as np

from ifsfast._core import Net
from ifsfast.analysis.estimate import SUM_ERROR, Estimate, as_measure, on_grids, total
from ifsfast.base.rounding import UNIT, Floats, proven_arithmetic, up
from ifsfast.base.waiting import interruptibly
from ifsfast.engine._sweep import Engine
from ifsfast.errors import IFSError, InvalidSystemError
from ifsfast.measure import Measure

_MOST_ATOMS = 2000  # for the transport solver, whose time grows faster than their square


def _on_line(mu: Measure, nu: Measure) -> Estimate:
    """∫|F − G|, for step functions F and G."""
    x = np.sort(np.concatenate([mu.points[:, 0], nu.points[:, 0]]), kind="stable")
    value = total(np.abs(mu.cdf(x[:-1]) - nu.cdf(x[:-1])) * np.diff(x))
    steps = UNIT * (16 + 8 * len(x) ** 2 * UNIT)
    return Estimate(value, steps * float(x[-1] - x[0]) + 2 * SUM_ERROR * value)


def _coarsened(mu: Measure) -> tuple[Floats, Floats, float]:
    """Few enough points and their weights, and at least how far that moved the measure."""
    points, weights, error = mu.points, mu.weights, 0.0
    widths = [hi - lo for lo, hi in mu.grid.domain]
    step = max(mu.grid.spacing)
    with Engine() as engine:
        support = engine.support(mu.grid._net, mu._keys, mu.weights)
        while len(weights) > _MOST_ATOMS:
            step *= max(1.1, (len(weights) / _MOST_ATOMS) ** (1 / len(widths)))
            net = Net(mu.grid.domain, [math.ceil(width / step) for width in widths])
            coarse, cost = engine.rebin(support, net, False)
            keys, weights = coarse.give_away()
            points, error = net.points(keys), cost.moved + cost.rounding + 4 * net.point_error
    return points, weights / total(weights), error


def _by_transport(mu: Measure, nu: Measure) -> Estimate:
    """The solver is not trusted: its plan bounds W1 above, and its potential below."""
    try:
        import ot
    except ImportError:
        raise IFSError(
            "wasserstein needs POT in two or more dimensions", "install it with: pip install pot"
        ) from None
    (x, a, moved_a), (y, b, moved_b) = _coarsened(mu), _coarsened(nu)
    distances = np.sqrt(sum((x[:, k, None] - y[:, k]) ** 2 for k in range(x.shape[1])))
    scale = float(distances.max()) or 1.0
    call = partial(ot.emd, a, b, distances / scale, numItermax=10**8, log=True)
    plan, log = interruptibly(call, distances.size)
    plan = np.maximum(plan, 0)
    misfit = np.abs(plan.sum(axis=1) - a).sum() + np.abs(plan.sum(axis=0) - b).sum()
    upper = total((plan * distances).ravel()) + 2 * scale * float(misfit)
    u = np.clip(np.nan_to_num(log["u"] - np.median(log["u"])), -2, 2) * scale
    lower = total(a * u) + total(b * (distances - u[:, None]).min(axis=0))
    rounding = 16 * (len(a) + len(b) + 256) * UNIT * scale
    return Estimate(
        max(0.0, (upper + lower) / 2), abs(upper - lower) / 2 + rounding + moved_a + moved_b
    )


@proven_arithmetic
def wasserstein(mu: Measure, nu: Measure) -> Estimate:
    """The Wasserstein-1 distance between the true measures that two results approximate.

    Parameters
    ----------
    mu, nu : Measure
        They must have the same dimension. In two or more dimensions, each is first reduced to 2000
        points.

    Returns
    -------
    Estimate
        Its error includes the bounds of both measures, and the effect of reducing them.

    Raises
    ------
    InvalidSystemError
        If an argument is not a `Measure`, or the dimensions differ.
    IFSError
        If the dimension is two or more, and the package POT is not installed.

    Examples
    --------
    >>> mu, nu = (ifs.solve(ifs.gallery.get(n), tol=1e-6) for n in ("cantor", "cantor-biased"))
    >>> round(ifs.wasserstein(mu, nu).value, 4)
    0.1667
    """
    mu, nu = as_measure(mu), as_measure(nu)
    if mu.grid.dim != nu.grid.dim:
        raise InvalidSystemError(
            f"the measures have dimensions {mu.grid.dim} and {nu.grid.dim}", "give two alike"
        )
    if mu.grid.dim == 1:
        value, error = interruptibly(partial(_on_line, mu, nu), len(mu) + len(nu))
    else:
        value, error = _by_transport(mu, nu)
    return on_grids(value, up(error + mu.error_bound + nu.error_bound), mu, nu)
