"""Noise together with transitions, against densities that NumPy iterates on a fine grid."""

import pickle
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import ifsfast as ifs

NORMAL = {"w": "normal(0, 1)"}
STICKY = [["9/10", "1/10"], ["1/5", "4/5"]]
X = np.arange(-900, 901) / 10
# The maps, their chain, and each map's mean and standard deviation at the points X.
CASES = {
    "autoregression": (
        ["0.5x + 1 + w", "0.9x - 1 + 2w"],
        STICKY,
        [(0.5 * X + 1, 1), (0.9 * X - 1, 2)],
    ),
    "a regime that expands": (
        ["x/4 + w", "1.2x + w/2 + 1", "sin(x) - w"],
        [[0, "1/3", "2/3"], ["3/4", "1/4", 0], ["1/2", "1/4", "1/4"]],
        [(X / 4, 1), (1.2 * X + 1, 0.5), (np.sin(X), 1)],
    ),
    "periodic, with a shock each": (
        ["x/2 + w + 3", "sqrt(1 + x^2/4)*v"],
        [[0, 1], [1, 0]],
        [(X / 2 + 3, 1), (0 * X, np.sqrt(1 + X**2 / 4))],
    ),
}


@cache
def system_of(name):
    maps, chain, _ = CASES[name]
    noise = {v: "normal(0, 1)" for v in "wv" if any(v in text for text in maps)}
    return ifs.System(maps, transitions=chain, noise=noise)


@cache
def masses_before(name):
    """Row j has P(the next map is j, and the point is at X)."""
    _, chain, steps = CASES[name]
    chain = np.array([[float(Fraction(p)) for p in row] for row in chain])
    kernels = [norm.pdf(X[:, None], mean, deviation) / 10 for mean, deviation in steps]
    masses = np.tile(norm.pdf(X) / 10 / len(chain), (len(chain), 1))
    for _ in range(150):
        masses = chain.T @ [kernel @ row for kernel, row in zip(kernels, masses, strict=True)]
    return masses


def true_cdf(name, t, state=None):
    masses, steps = masses_before(name), CASES[name][2]
    chosen = range(len(steps)) if state is None else [state]
    below = sum(norm.cdf(np.c_[t], *steps[j]) @ masses[j] for j in chosen)
    return below / masses[chosen].sum()


def error_of(mu, name, state=None):
    """∫|F − G|, with the smooth F interpolated."""
    knots, t = np.linspace(-60, 60, 2401), np.linspace(-60, 60, 600_001)
    steps = np.append(0, np.cumsum(mu.weights))[np.searchsorted(mu.points[:, 0], t)]
    return np.abs(steps - np.interp(t, knots, true_cdf(name, knots, state))).mean() * 120


@pytest.mark.parametrize("state", [None, 1])
@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds_and_is_tight(name, state):
    mu = ifs.solve(system_of(name), tol=0.05, state=state)
    assert 0.05 / 50 < error_of(mu, name, state) <= mu.error_bound <= 0.05


@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds_after_few_sweeps(name):
    for cells, steps in ((5, 9), (300, 1), (300, 4), (300, 60)):
        mu = ifs.iterate(system_of(name), cells, steps)
        assert error_of(mu, name) <= mu.error_bound < np.inf
    assert mu.error_bound < 10 * mu.grid.spacing[0]


@pytest.mark.parametrize("state", [None, 0])
@pytest.mark.parametrize("name", CASES)
def test_probabilities_are_as_sharp_as_the_grid(name, state):
    places = [-2, 1.5]
    found = ifs.cdf(system_of(name), places, tol=5e-3, state=state)
    assert (abs(found.value - true_cdf(name, places, state)) <= found.error).all()
    assert found.error.max() <= 5e-3


def test_a_quantile():
    value, error = ifs.quantile(system_of("autoregression"), 0.1, tol=0.2)
    below, above = true_cdf("autoregression", [value - error, value + error])
    assert below <= 0.1 <= above


def test_moments_are_exact():
    """With y_j = E[X; the last map is j], y_j = Σ_i P_ij·(a_j·y_i + b_j·π_i)."""
    system = system_of("autoregression")
    found = ifs.moments(system, 4)
    assert found[1,] == Fraction(6, 29)
    masses = masses_before("autoregression")
    for n in (2, 3, 4):
        assert isinstance(found[n,], Fraction)
        assert float(found[n,]) == pytest.approx(masses.sum(axis=0) @ X**n, rel=1e-8)
    for state, (mean, deviation) in enumerate(CASES["autoregression"][2]):
        truth = masses[state] @ (mean**2 + deviation**2) / masses[state].sum()
        estimate = ifs.integrate(system, "x^2", tol=1e-30, state=state)
        assert estimate.value == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_moment_exists_only_while_the_chain_tames_the_slopes(sign):
    """E of a product of nth powers falls as the spectral radius of P·diag(|a|^n)."""
    chain = np.array([[0.75, 0.25], [0.5, 0.5]])
    radii = [max(abs(np.linalg.eigvals(chain * np.array([0.1, 1.2]) ** n))) for n in (3, 4)]
    assert radii[0] < 1 < radii[1]
    system = ifs.System(["x/10 + w", f"{sign}1.2x + w"], transitions=chain, noise=NORMAL)
    assert ifs.moments(system, 3)[3,] == 0
    with pytest.raises(ifs.UnprovenError, match="degree 4 do not exist"):
        ifs.moments(system, 4)


def test_a_chain_that_expands_on_average_has_no_bound():
    system = ifs.System(["x/2 + w", "2x + w"], transitions=STICKY, noise=NORMAL, domain=[(-9, 9)])
    with pytest.raises(ifs.UnprovenError, match="contraction on average"):
        ifs.solve(system, tol=0.1)
    assert ifs.iterate(system, 50, 3).error_bound == np.inf


def test_a_bounded_chain_in_the_plane_with_a_map_that_is_left_for_good():
    maps = ["x/2 + u/2, y/3", "u*x, y/3 + 1/2", "9x, y + u"]
    chain = [["1/4", "3/4", 0], ["1/2", "1/2", 0], [1, 0, 0]]
    system = ifs.System(maps, transitions=chain, noise={"u": "uniform(0, 1)"})
    mu = ifs.solve(system, tol=0.02)
    # Both maps halve the mean of x. The first adds 1/4, and has the probability 2/5.
    means = [Fraction(1, 5), Fraction(9, 20)]
    assert [ifs.moments(system, 1)[k] for k in ((1, 0), (0, 1))] == means
    assert np.linalg.norm(mu.weights @ mu.points - np.array(means, float)) <= mu.error_bound <= 0.02


def test_files_keep_both(tmp_path):
    system = system_of("autoregression")
    mu = ifs.solve(system, grid=64, state=1)
    ifs.save(mu, tmp_path / "mu.npz")
    ifs.save(system, tmp_path / "system.toml")
    assert ifs.read_system(tmp_path / "system.toml") == system
    for copy in (ifs.load(tmp_path / "mu.npz"), pickle.loads(pickle.dumps(mu))):
        assert (copy.system, copy.certificate) == (system, mu.certificate)


RARE = [["1 - 1e-6", "1e-6"], [1, 0]]


def test_the_tail_of_a_rare_state_is_its_own():
    system = ifs.System(["x/2", "exp(1.5w)"], transitions=RARE, noise=NORMAL)
    value, error = ifs.integrate(ifs.solve(system, tol=0.01, state=1), "x^4")
    assert abs(value - np.exp(18)) <= error < np.inf


def test_a_rare_state_may_lie_far_outside_the_domain():
    system = ifs.System(["x/2", "exp(w)"], transitions=RARE, noise=NORMAL)
    value, error = ifs.integrate(system, "abs(x)^1.5", tol=0.5, state=1)
    assert abs(value - np.exp(9 / 8)) <= error <= 0.5
    value, error = ifs.integrate(system, "abs(x)", tol=0.05)
    assert abs(value - 2e-6 / (1 + 1e-6) * np.exp(1 / 2)) <= error <= 0.05
