"""Time against true error, beside a compiled chaos game."""

from functools import cache, partial

import baselines
import numpy as np
import pytest
from conftest import milliseconds
from scipy.stats import wasserstein_distance

import ifsfast as ifs

# ratio, offsets, probabilities, and the tolerance of the reference solution for one coordinate
CASES = {
    "cantor-biased": (1 / 3, [[0], [2 / 3]], [1 / 3, 2 / 3], 1e-9),
    "0.99x, 0.99x + 0.01": (0.99, [[0], [0.01]], [0.5, 0.5], 3e-5),
    "6-D simplex, first coordinate": (0.5, np.eye(7, 6) / 2, [1 / 7] * 7, 1e-6),
}


def build(ratio, offsets, p):
    dim = len(offsets[0])
    return ifs.System(
        [ifs.Affine(ratio * np.eye(dim), b) for b in offsets], p, domain=[(0, 1)] * dim
    )


@cache
def truth(name):
    ratio, offsets, p, tol = CASES[name]
    return ifs.solve(build(ratio, np.array(offsets)[:, :1], p), tol=tol)


@pytest.mark.parametrize(
    ("name", "tol", "points"),
    [
        ("cantor-biased", 0.001, 10**5),
        ("cantor-biased", 1e-07, 10**8),
        ("0.99x, 0.99x + 0.01", 0.01, 10**5),
        ("0.99x, 0.99x + 0.01", 0.001, 10**7),
        ("6-D simplex, first coordinate", 0.01, 10**6),
    ],
)
def test_time_and_error(race, name, tol, points):
    ratio, offsets, p, _ = CASES[name]
    bins = min(points // 10, 10**6)
    ours = partial(ifs.solve, build(ratio, offsets, p), tol=tol, threads=1)
    theirs = partial(
        baselines.chaos_game, ratio, np.array(offsets, float), np.array(p), points, bins
    )

    def error(x, weights):
        return wasserstein_distance(x, truth(name).points[:, 0], weights, truth(name).weights)

    mu = ours().marginal(0)
    errors = error(mu.points[:, 0], mu.weights), error((np.arange(bins) + 0.5) / bins, theirs())
    assert errors[0] <= tol and errors[1] < 0.01
    mine, base = race.against(ours, theirs, 3)
    race.report(
        "Against the chaos game",
        {
            "System": name,
            "`solve`": f"tol={tol:g}: {milliseconds(mine)}",
            "True W1": f"{errors[0]:.1e}",
            "Numba chaos game": f"{points:.0e} points: {milliseconds(base)}",
            "True W1 ": f"{errors[1]:.1e}",
        },
    )
