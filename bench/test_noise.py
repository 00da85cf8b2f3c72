"""Systems with noise, each checked against its law's mean and variance."""

import numpy as np
import pytest
from conftest import milliseconds

import ifsfast as ifs

UNIFORM, NORMAL = {"u": "uniform(0, 1)"}, {"w": "normal(0, 1)"}
PLANAR = "0.6x - 0.5y + w, 0.5x + 0.6y + v"
# The map, the noise, tol, and each coordinate's mean and variance. In the plane tol is 1% of
# the root mean square distance from the mean.
ROWS = {
    "Fabius": ("x/2 + u/2", UNIFORM, 1e-6, 1 / 2, 1 / 36),
    "autoregression": ("0.9x + w", NORMAL, 1e-4, 0, 1 / 0.19),
    "Dickman": ("u*(1 + x)", UNIFORM, 1e-3, 1, 1 / 2),
    "planar": (PLANAR, NORMAL | {"v": "normal(0, 1)"}, 0.0226, 0, 1 / 0.39),
}


@pytest.mark.parametrize("name", ROWS)
def test_noise(race, name):
    formula, noise, tol, mean, variance = ROWS[name]

    def job():
        return ifs.solve(ifs.System([formula], noise=noise), tol=tol)

    mu = job()
    assert np.linalg.norm(mu.weights @ mu.points - mean) <= mu.error_bound <= tol
    assert mu.weights @ (mu.points - mean) ** 2 == pytest.approx(variance, rel=tol)
    race.report(
        "Noise",
        {
            "System": f"{name}: `{formula}`",
            "tol": f"{tol:g}",
            "Atoms": f"{len(mu):,}",
            "Time": milliseconds(race.time(job, 5)),
        },
    )
