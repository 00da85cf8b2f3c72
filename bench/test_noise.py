"""Systems with noise, each checked against its law's mean and variance."""

import numpy as np
import pytest
from conftest import milliseconds

import ifsfast as ifs

UNIFORM, NORMAL = {"u": "uniform(0, 1)"}, {"w": "normal(0, 1)"}
PLANAR = "0.6x - 0.5y + w, 0.5x + 0.6y + v"
GARCH = "1e-5 + x*(0.1w^2 + 0.85)"
LOGNORMAL_MEAN = 1 / (1 - np.exp(-7 / 8))
LOGNORMAL_VARIANCE = (2 * LOGNORMAL_MEAN - 1) / (1 - np.exp(-3 / 2)) - LOGNORMAL_MEAN**2
# The map, the noise, tol, and each coordinate's mean and variance. From the plane on, tol is 1% of
# the root mean square distance from the mean.
ROWS = {
    "Fabius": ("x/2 + u/2", UNIFORM, 1e-6, 1 / 2, 1 / 36),
    "autoregression": ("0.9x + w", NORMAL, 1e-4, 0, 1 / 0.19),
    "Dickman": ("u*(1 + x)", UNIFORM, 1e-3, 1, 1 / 2),
    "planar": (PLANAR, NORMAL | {"v": "normal(0, 1)"}, 0.0226, 0, 1 / 0.39),
    "ARCH": ("sqrt(1 + x^2/4)*w", NORMAL, 0.0115, 0, 4 / 3),
    "lognormal": ("x*exp(w/2 - 1) + 1", NORMAL, 0.0043, LOGNORMAL_MEAN, LOGNORMAL_VARIANCE),
    "GARCH": (GARCH, NORMAL, 1e-6, 2e-4, 8 / 775e6),
}


@pytest.mark.parametrize("name", ROWS)
def test_noise(race, name):
    formula, noise, tol, mean, variance = ROWS[name]

    def job():
        return ifs.solve(ifs.System([formula], noise=noise), tol=tol)

    mu = job()
    assert np.linalg.norm(mu.weights @ mu.points - mean) <= mu.error_bound <= tol
    assert mu.weights @ (mu.points - mean) ** 2 == pytest.approx(
        variance, rel=tol / variance**0.5 * 4
    )
    race.report(
        "Noise",
        {
            "System": f"{name}: `{formula}`",
            "tol": f"{tol:g}",
            "Atoms": f"{len(mu):,}",
            "Time": milliseconds(race.time(job, 3)),
        },
    )
