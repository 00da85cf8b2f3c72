"""Transforms and distribution functions of systems with noise, against closed forms."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from rationals import assert_encloses
from scipy import special, stats

import ifsfast as ifs
from ifsfast.analysis.methods.distribution.last_step import standard_cdf
from ifsfast.bounds.noise.discrete import discretise, exponential_tail
from ifsfast.bounds.tails import moment_bounds
from ifsfast.system import model_of

get = ifs.gallery.get
U, W, E = {"u": "uniform(0, 1)"}, {"w": "normal(0, 1)"}, {"s": "exponential(1)"}
ARCSINE = ifs.System(["u*x", "x + u*(1 - x)"], noise=U)


@pytest.mark.parametrize(
    ("maps", "noise", "f", "truth"),
    [
        (["0.99x + 0.1w"], W, "exp(x)", "exp(50/199)"),
        (["-x/2 + w"], {"w": "normal(3, 2)"}, "cos(x)", "cos(2)*exp(-8/3)"),
        (["x/2 + w, y/3 + w"], W, "exp(x - y)", "exp((4/3 + 9/8 - 12/5)/2)"),
        (["x/3 + y/4 + w"], W, "cos(x)", "exp(-72/119)"),
        (["x/2", "x/2 + s"], E, "exp(x/2)", "2"),  # the law is exponential with mean 1
        (["u", "u + 1"], U, "sin(x)", "(1 - cos(2))/2"),
    ],
)
def test_transforms(maps, noise, f, truth):
    variables = ["x", "y"] if maps[0].startswith("x/3 + y") else None
    found = ifs.integrate(ifs.System(maps, noise=noise, variables=variables), f, tol=1e-20)
    assert_encloses(found, truth, 1e-20)
    assert found.method == "fourier"


def test_the_transform_of_fabius():
    truth = math.cos(5) * mpmath.nprod(lambda k: mpmath.sinc(5 / 2**k), [1, mpmath.inf])
    value, error = ifs.integrate(get("fabius"), "cos(10x)")
    assert abs(value - truth) <= error + 1e-16 < 1e-12


def test_an_infinite_integral_gets_no_bound():
    assert ifs.integrate(ifs.System(["x/2", "x/2 + s"], noise=E), "exp(x)").error == math.inf


@pytest.mark.parametrize(
    ("system", "law", "places", "tol"),
    [
        (ifs.System(["0.9x + w"], noise=W), stats.norm(0, 0.19**-0.5), [-9, -1, 0, 4], 1e-4),
        (ifs.System(["-x/2 - 2w + 3"], noise=W), stats.norm(2, 4 / 3**0.5), [0, 3], 1e-4),
        (ifs.System(["0.8*abs(x) + 0.6w"], noise=W), stats.skewnorm(4 / 3), [0, 1], 1e-2),
        (ifs.System(["x/2", "x/2 + s"], noise=E), stats.expon(), [1], 0.1),
        (ARCSINE, stats.arcsine(), [0.1, 0.25, 0.9], 1e-3),
        (ifs.System(["u - 1", "-s"], noise=U | E), None, [-0.5], 1e-6),
    ],
)
def test_distribution_functions(system, law, places, tol):
    truth = law.cdf(places) if law else (0.5 + math.exp(-0.5)) / 2
    value, error = ifs.cdf(system, places, tol=tol)
    assert (abs(value - truth) <= error).all() and error.max() <= tol


def test_fabius_and_dickman():
    value, error = ifs.cdf(get("fabius"), "1/4", tol=1e-6)
    assert abs(value - 5 / 72) <= error <= 1e-6
    value, error = ifs.cdf(get("dickman"), 1, tol=1e-3)
    assert abs(value - math.exp(-np.euler_gamma)) <= error <= 1e-3


@pytest.mark.parametrize(
    ("system", "law", "tol"),
    [
        (ifs.System(["0.9x + w"], noise=W), stats.norm(0, 0.19**-0.5), 2e-3),
        (ifs.System(["0.99x + 0.1w"], noise=W), stats.norm(0, (100 / 199) ** 0.5), 0.05),
        (ARCSINE, stats.arcsine(), 1e-2),
    ],
)
def test_quantiles(system, law, tol):
    value, error = ifs.quantile(system, levels := [0.2, 0.5, 0.95], tol=tol)
    assert (abs(value - law.ppf(levels)) <= error).all() and error.max() <= tol


def test_an_atom_is_not_smoothed_away():
    # The first map sends everything to 0, and the second keeps it there.
    system = ifs.System(["0*x + u - u", "u*x"], noise=U, domain=[(-1, 1)])
    value, error = ifs.cdf(system, [-1e-9, 0], tol=0.6)
    assert (abs(value - [0, 1]) <= error).all()


@pytest.mark.parametrize(
    ("name", "law"),
    [("normal", stats.norm), ("exponential", stats.expon), ("uniform", stats.uniform)],
)
def test_the_standard_laws(name, law):
    z = np.linspace(-50, 50, 400_001)
    assert np.abs(standard_cdf(name, z) - law.cdf(z)).max() < 1e-10


@pytest.mark.parametrize(
    ("system", "f", "truth"),
    [
        (ifs.System(["(x + s)/4"], noise=E), "sqrt(x)", 0.53984487558),
        (ifs.System(["x/2", "x/2 + s"], noise=E), "x^(2/3)", math.gamma(5 / 3)),
        (ifs.System(["x/2", "x/2 - s"], noise=E), "sqrt(-x)", math.gamma(3 / 2)),
        (
            ifs.System(["0.6x + 0.8w"], noise=W),
            "sqrt(abs(x))",
            2**0.25 * math.gamma(3 / 4) / math.pi**0.5,
        ),
    ],
)
def test_roots_on_an_unbounded_support(system, f, truth):
    value, error = ifs.integrate(system, f, tol=1e-2)
    assert abs(value - truth) <= error <= 1e-2


def test_dickman_lives_on_a_half_line():
    assert tuple(ifs.cdf(get("dickman"), -1e-9, tol=1e-9)) == (0, 0)
    # E√X = E√u·E√(1 + X), and E√u = 2/3.
    root, shifted = (ifs.integrate(get("dickman"), f, tol=0.06) for f in ("sqrt(x)", "sqrt(1 + x)"))
    assert abs(root.value - shifted.value * 2 / 3) <= root.error + shifted.error * 2 / 3


@pytest.mark.parametrize(
    ("maps", "noise", "law"),
    [
        (["0.8*abs(x) + 0.6w"], W, lambda x: special.ndtr(x) - 2 * special.owens_t(x, 4 / 3)),
        (
            ["-0.8*abs(x) + w/2 - 3"],
            {"w": "normal(6, 1.2)"},
            lambda x: special.ndtr(x) + 2 * special.owens_t(x, 4 / 3),
        ),
        (["min(abs(x), 0)/2 + s", "2 + s + max(-abs(x), 0)/3 - 2"], E, stats.expon.cdf),
    ],
)
def test_noise_that_is_added_to_a_curved_map(maps, noise, law):
    mu = ifs.solve(ifs.System(maps, noise=noise), tol=1e-3)
    x = np.linspace(-12, 30, 400_001)
    steps = np.append(0, np.cumsum(mu.weights))[np.searchsorted(mu.points[:, 0], x, "right")]
    assert mu.error_bound / 50 < np.abs(steps - law(x)).mean() * 42 <= mu.error_bound <= 1e-3


@pytest.mark.parametrize(
    ("maps", "noise", "law"),
    [
        (["w^2"], W, stats.chi2(1)),
        (["exp(w/2)"], W, stats.lognorm(1 / 2)),
        (["exp(s/4)"], E, stats.pareto(4)),
        (["s^2/9"], E, stats.weibull_min(1 / 2, scale=1 / 9)),
        (["x/2", "x/2 + (w^2 + v^2)/2"], W | {"v": "normal(0, 1)"}, stats.expon()),
    ],
)
def test_slopes_that_grow_with_the_noise(maps, noise, law):
    system, x = ifs.System(maps, noise=noise), np.linspace(-2, 198, 1_000_001)
    for mu in (ifs.solve(system, tol=0.1), ifs.solve(system, grid=300)):
        steps = np.append(0, np.cumsum(mu.weights))[np.searchsorted(mu.points[:, 0], x, "right")]
        assert mu.error_bound / 20 < np.abs(steps - law.cdf(x)).mean() * 200 <= mu.error_bound


@pytest.mark.parametrize(
    ("formula", "tol", "f", "truth"),
    [
        ("x*exp(w/2 - 1) + 1", 5e-3, lambda x: x, 1 / (1 - math.exp(-7 / 8))),
        ("1e-5 + x*(0.1w^2 + 0.85)", 2e-5, lambda x: x, 2e-4),
        (
            "sqrt(1 + x^2/4)*w",
            1e-2,
            lambda x: np.abs(x) - np.hypot(1, x / 2) * math.sqrt(2 / math.pi),
            0,
        ),
    ],
)
def test_squared_and_lognormal_shocks(formula, tol, f, truth):
    mu = ifs.solve(ifs.System([formula], noise=W), tol=tol)
    assert abs(mu.weights @ f(mu.points[:, 0]) - truth) <= mu.error_bound <= tol


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("step", [0.5, 0.1, 0.01])
@pytest.mark.parametrize(
    ("name", "law", "rate"),
    [("normal", stats.norm, 0.5), ("normal", stats.norm, 2), ("exponential", stats.expon, 0.5)],
)
def test_a_discrete_law_in_a_growing_metric(name, law, rate, step, merged):
    cells = replace(discretise(name, step, rate=rate), merged=merged)
    (kept, weights), z = cells.atoms(), np.linspace(-12, 48, 600_001)
    above = np.append(np.cumsum(weights[::-1])[::-1], 0) / weights.sum()
    gaps = np.abs(above[np.searchsorted(cells.centres()[kept], z)] - law.sf(z))
    true = 60 * (gaps * np.exp(rate * np.abs(z))).mean()
    assert (
        true <= cells.error() * exponential_tail(name, rate, 0) <= (2 if step < 0.1 else 300) * true
    )


@pytest.mark.parametrize("step", [0.5, 0.1, 0.01])
@pytest.mark.parametrize("rate", [0, 0.5, 2, 5, 8.5])
def test_merging_light_cells_adds_little_error(rate, step):
    cells = discretise("normal", step, rate=rate)
    assert replace(cells, merged=True).error() < 1.5 * cells.error()


def test_a_high_power_of_a_weak_shock_costs_little():
    system = ifs.System(["x/2 + w + 1e-12*v^10"], noise=W | {"v": W["w"]})
    assert ifs.solve(system, grid=1000).error_bound < 0.02


def test_a_tiny_lognormal_shock_costs_little():
    mu = ifs.solve(ifs.System(["x/2 + exp(1e-9*w)"], noise=W, domain=[(0, 3)]), grid=1000)
    assert mu.weights @ np.abs(mu.points[:, 0] - 2) + 1e-8 <= mu.error_bound < 0.01


def test_a_sum_of_products_keeps_the_half_line():
    assert tuple(ifs.cdf(ifs.System(["x*s/2 + s"], noise=E), -1e-9, tol=1e-9)) == (0, 0)


SKEW = ifs.System(["0.8*abs(x) + 0.6w"], noise={"w": "normal(0, 1)"})


@pytest.mark.parametrize(
    ("system", "f", "truth", "tol"),
    [
        (SKEW, "x^2", 1, 2e-2),  # its square is that of a standard normal variable
        (SKEW, "abs(x)^3", math.sqrt(8 / math.pi), 0.3),
        (SKEW, "x^2 + i*x^4", 1 + 3j, 3),
        (
            ifs.System(["0.6x + 400 + 0.8w"], noise=SKEW.noise),
            "abs(x - 1000)^3",
            math.sqrt(8 / math.pi),
            0.3,
        ),
        (
            ifs.System(["x/4", "x/4 + s"], ["1/4", "3/4"], noise={"s": "exponential(1)"}),
            "x^2.5",
            math.gamma(3.5),  # the law is exponential
            0.5,
        ),
        (
            ifs.System(["0", "x + 1"], ["3/4", "1/4"]),
            "x^1.5",
            sum(0.75 * k**1.5 / 4**k for k in range(99)),
            0.1,
        ),
    ],
)
def test_integrands_that_grow(system, f, truth, tol):
    estimate = ifs.integrate(system, f, tol=tol)
    assert abs(estimate.value - truth) <= estimate.error <= tol


@pytest.mark.filterwarnings("ignore:about")
def test_the_tails_count_where_the_grid_leaves_them_out():
    mu = ifs.iterate(SKEW, ifs.Grid([(-1, 1)], 500), 40)
    value, error = ifs.integrate(mu, "x^4")
    assert 2 < abs(value - 3) <= error < 1000


@pytest.mark.parametrize(
    ("maps", "noise", "truth"),
    [
        (
            ["x/2 + w"],
            {"w": "normal(0, sqrt(3)/2)"},
            lambda n: 2 ** (n / 2) * math.gamma(n / 2 + 0.5) / math.sqrt(math.pi),
        ),
        (["s"], {"s": "exponential(1)"}, math.factorial),
        (["exp(w/4)"], {"w": "normal(0, 1)"}, lambda n: math.exp(n * n / 32)),
        (["u*x", "u*x + 1 - u"], {"u": "uniform(0, 1)"}, lambda n: math.comb(2 * n, n) / 4**n),
    ],
)
def test_bounds_on_moments_hold_and_are_tight(maps, noise, truth):
    found = moment_bounds(model_of(ifs.System(maps, noise=noise)), np.zeros(1), 1.0)
    ratios = np.array([(found[n] / truth(n)) ** (1 / n) for n in range(1, len(found))])
    assert ratios.min() >= 1
    assert ratios[:16].max() < 2


def test_an_integrand_that_outgrows_the_moments_has_no_bound():
    """E a^n = (1/4^n + 1.5^n)/2 is above 1 from n = 2 on."""
    system = ifs.System(["x/4 + w", "1.5*abs(x) + w"], noise=SKEW.noise)
    assert "grow too fast" in ifs.integrate(ifs.solve(system, tol=1), "x^2").reason


def test_a_pole_is_blamed_on_neither_the_tails_nor_the_grid():
    arcsine = ifs.System(["u*x", "x + u*(1 - x)"], noise={"u": "uniform(0, 1)"}, domain=[(0, 1)])
    assert ifs.integrate(ifs.solve(arcsine, tol=0.1), "1/x").reason.endswith("a pole there")
    with pytest.raises(ifs.UnprovenError, match=r"unbounded or undefined near \(0\)"):
        ifs.integrate(ifs.System(["(x + s)/4"], noise={"s": "exponential(1)"}), "log(x)", tol=0.1)


def test_the_box_is_widened_early_for_a_heavy_tail():
    """On the box that was found, clamping would take much of the tolerance, but not all."""
    system = ifs.System(["x*exp(w/2 - 1) + 1"], noise=W)
    mu = ifs.solve(system, tol=5e-4)
    assert mu.grid.domain[0][1] > system.domain[0][1]
    assert abs(mu.weights @ mu.points[:, 0] - 1 / (1 - math.exp(-7 / 8))) <= mu.error_bound <= 5e-4
