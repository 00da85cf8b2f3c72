"""Systems with noise, against laws that are known in closed form."""

import json
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import ifsfast as ifs
from ifsfast.bounds.noise.discrete import BULK, bulk_intervals, discretise
from ifsfast.cli import main
from ifsfast.engine import smoothed

UNIFORM, NORMAL = {"u": "uniform(0, 1)"}, {"w": "normal(0, 1)"}
FABIUS, DICKMAN = ifs.gallery.get("fabius"), ifs.gallery.get("dickman")
PLANAR = "0.3x - 0.4y + w, 0.4x + 0.3y + v"  # a rotation, halved
erf = np.vectorize(math.erf)


def normal(mean, variance):
    return lambda x: (1 + erf((x - mean) / math.sqrt(2 * variance))) / 2


def exponential(mean):
    return lambda x: -np.expm1(-np.maximum(x, 0) / mean)


def arcsine(x):
    return np.arcsin(np.sqrt(np.clip(x, 0, 1))) * 2 / math.pi


def fabius(x):
    """From the Fourier series of its density, whose coefficients are products of sincs."""
    k, t = np.arange(1, 100, 2), np.clip(x, 0, 1)
    coefficients = np.prod(np.sinc(k / 2.0 ** np.arange(1, 50)[:, None]), axis=0)
    return t + np.sin(2 * math.pi * np.outer(t - 0.5, k)) @ (coefficients / (math.pi * k))


def dickman(x):
    """From x·ρ′(x) = −ρ(x − 1), by the trapezoidal rule, to about 1e-8."""
    n = 4096
    t, rho = np.arange(14 * n + 1) / n, np.ones(14 * n + 1)
    for k in range(n, 14 * n, n):
        slope = rho[k - n : k + 1] / t[k : k + n + 1]
        rho[k + 1 : k + n + 1] = rho[k] - np.cumsum(slope[1:] + slope[:-1]) / (2 * n)
    totals = np.append(0, np.cumsum(rho[1:] + rho[:-1]))
    return np.interp(x, t, totals / totals[-1])


def distance(points, weights, cdf, beyond=30):
    """∫|F − G|, by the midpoint rule on eight parts of each gap."""
    far = np.geomspace(1e-4, beyond, 300)
    ends = np.concatenate([points[0] - far[::-1], points, points[-1] + far])
    ends = np.interp(np.arange(8 * len(ends) - 7) / 8, np.arange(len(ends)), ends)
    x = (ends[1:] + ends[:-1]) / 2
    steps = np.append(0, np.cumsum(weights) / weights.sum())[np.searchsorted(points, x)]
    return float(np.abs(steps - cdf(x)) @ np.diff(ends))


def error_of(mu, cdf):
    return distance(mu.points[:, 0], mu.weights, cdf)


KNOWN = {
    "fabius": (FABIUS, fabius, 1e-3),
    "dickman": (DICKMAN, dickman, 5e-3),
    "autoregression": (ifs.System(["0.8x + w"], noise={"w": "normal(1,0.6)"}), normal(5, 1), 1e-2),
    "two variables": (
        ifs.System(["-x/2 + w + v"], noise=NORMAL | {"v": "normal(3, sqrt(2))"}),
        normal(2, 4),
        1e-2,
    ),
    "gifs": (
        ifs.System(["x/3 + y/4 + w"], variables=["x", "y"], noise=NORMAL),
        normal(0, 144 / 119),
        1e-2,
    ),
    "a map without noise": (
        ifs.System(["x/4", "x/4 + e"], ["1/4", "3/4"], noise={"e": "exponential(2)"}),
        exponential(2),
        1e-2,
    ),
    "random slopes": (ifs.System(["u*x", "u*x + 1 - u"], noise=UNIFORM), arcsine, 2e-3),
    "a formula with normal noise": (
        ifs.System(["abs(x)/2 + w", "-abs(x)/2 + w"], noise=NORMAL),
        normal(0, 4 / 3),
        2e-2,
    ),
    "no memory": (ifs.System(["w"], noise=NORMAL), normal(0, 1), 1e-2),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_bound_holds_and_is_tight(name):
    system, cdf, tol = KNOWN[name]
    mu = ifs.solve(system, tol=tol)
    assert tol / 50 < error_of(mu, cdf) <= mu.error_bound <= tol


@pytest.mark.parametrize("name", KNOWN)
def test_the_bound_holds_on_coarse_grids_and_after_few_sweeps(name):
    system, cdf, _ = KNOWN[name]
    results = [ifs.iterate(system, cells, steps) for cells, steps in ((3, 9), (200, 1), (200, 40))]
    for mu in (*results, ifs.solve(system, grid=40, antialias=True)):
        assert error_of(mu, cdf) <= mu.error_bound < math.inf
    assert results[-1].error_bound < 5 * results[-1].grid.spacing[0]


@pytest.mark.parametrize(
    ("maps", "mean", "cdf"),
    [
        (["abs(w)"], 0, stats.halfnorm.cdf),
        (["w^2"], 0, stats.chi2(1).cdf),
        (["(w - 2*w)*w"], 0, lambda x: stats.chi2(1).sf(-x)),
        # In these the sign of the noise does matter.
        (["w^2"], 1, stats.ncx2(1, 1).cdf),
        (["w^3"], 0, lambda x: stats.norm.cdf(np.cbrt(x))),
        (["w*abs(w)"], 0, lambda x: stats.norm.cdf(np.sign(x) * np.sqrt(np.abs(x)))),
        (["abs(w + abs(w))"], 0, lambda x: stats.norm.cdf(x / 2) * (x >= 0)),
        (["abs(w)", "w"], 0, lambda x: (stats.halfnorm.cdf(x) + stats.norm.cdf(x)) / 2),
    ],
)
def test_maps_that_may_ignore_the_sign_of_the_noise(maps, mean, cdf):
    mu = ifs.solve(ifs.System(maps, noise={"w": f"normal({mean}, 1)"}), tol=1e-2)
    assert 1e-4 < error_of(mu, cdf) <= mu.error_bound <= 1e-2


@pytest.mark.parametrize(
    ("formula", "law", "cdf"),
    [
        ("exp(z/2)", "normal(0, 1)", stats.lognorm(0.5).cdf),
        ("abs(z)", "normal(0, 1)", stats.halfnorm.cdf),
        ("exp(-z)", "exponential(1)", stats.uniform.cdf),
    ],
)
def test_the_bound_holds_where_light_cells_of_the_noise_merge(formula, law, cdf, monkeypatch):
    monkeypatch.setattr("ifsfast.engine.noise._MANY_TUPLES", 0)
    mu = ifs.solve(ifs.System([formula], noise={"z": law}), tol=1e-3)
    assert 1e-4 < error_of(mu, cdf) <= mu.error_bound <= 1e-3


@pytest.mark.parametrize("step", [1, 0.4, 0.05, 0.003])
@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        ("uniform", lambda x: x.clip(0, 1)),
        ("normal", normal(0, 1)),
        ("exponential", exponential(1)),
    ],
)
def test_a_discrete_law_is_within_its_error(law, cdf, step):
    cells = discretise(law, step)
    true = distance(cells.centres(), cells.weights(), cdf)
    assert true <= cells.error() <= (10 if step > 0.1 else 1.6) * true
    merged = replace(cells, merged=True)
    kept, weights = merged.atoms()
    true = distance(cells.centres()[kept], weights, cdf)
    assert true <= merged.error() <= (10 if step > 0.1 else 1.6) * true
    assert law == "uniform" or step > 0.01 or len(kept) < 0.6 * cells.count
    ends, masses = bulk_intervals(law, round(2 / step))
    assert (ends[0], ends[-1]) == BULK[law]
    assert (np.diff(cdf(ends)) <= masses + 2e-16).all()  # for the rounding of the difference
    assert masses.sum() < 1.001


@pytest.mark.parametrize("step", [0.5, 0.1, 0.01])
@pytest.mark.parametrize(
    ("law", "wave"),
    [
        ("uniform", lambda t: np.expm1(1j * t) / (1j * t)),
        ("normal", lambda t: np.exp(-(t**2) / 2)),
        ("exponential", lambda t: 1 / (1 - 1j * t)),
    ],
)
def test_a_discrete_law_is_within_its_errors_of_second_order(law, wave, step):
    cells = discretise(law, step, step**2 / 100)
    t = np.append(np.geomspace(0.01, 1e4, 200), 2 * math.pi / cells.step)
    found = np.exp(1j * np.outer(t, cells.centres())) @ cells.weights() / cells.weights().sum()
    bias, variance = cells.second_order_errors()
    shares = np.abs(found - wave(t)) / (t * bias + t**2 * variance / 2)
    assert 0.05 < shares.max() <= 1


SMOOTHED = {
    "fabius": (FABIUS, fabius, 2e-4),
    "slow": (ifs.System(["0.9x + w"], noise={"w": "normal(0, sqrt(0.19))"}), normal(0, 1), 5e-4),
    "two variables": (*KNOWN["two variables"][:2], 1e-3),
    "gifs": (*KNOWN["gifs"][:2], 1e-3),
    "two maps": (
        ifs.System(["x/2 + w", "-x/2 - w"], [0.3, 0.7], noise=NORMAL),
        normal(0, 4 / 3),
        1e-3,
    ),
    "no memory": (ifs.System(["e"], noise={"e": "exponential(1/2)"}), exponential(0.5), 1e-3),
}


@pytest.mark.parametrize("name", SMOOTHED)
def test_what_smoothing_leaves_of_the_coarse_sweeps_is_bounded(name, monkeypatch):
    """The last sweep is made so fine that nearly all of the bound is inherited."""
    system, cdf, tol = SMOOTHED[name]
    mu = ifs.solve(system, tol=tol)
    assert tol / 10 < error_of(mu, cdf) <= mu.error_bound <= tol
    monkeypatch.setattr(smoothed, "_AIM", 0.01)
    monkeypatch.setattr(smoothed, "_WORTHWHILE_CELLS", 0)
    mu = ifs.solve(system, tol=100 * tol)
    assert dict(mu.certificate.terms)["projection"] <= 2 * tol
    assert error_of(mu, cdf) <= mu.error_bound <= 100 * tol


def test_splitting_keeps_the_mean(monkeypatch):
    """The mean of the coarse sweeps is exact, so only the last sweep and the start can move it."""
    monkeypatch.setattr(smoothed, "_AIM", 0.01)
    monkeypatch.setattr(smoothed, "_START_SHARE", 1e-6)
    mu = ifs.solve(ifs.System(["0.9x + u"], noise=UNIFORM, domain=[(-1.23, 12)]), tol=2e-3)
    assert mu.weights @ mu.points[:, 0] == pytest.approx(5, abs=2e-5)


def test_the_plane():
    mu = ifs.solve(ifs.System([PLANAR], noise=NORMAL | {"v": "normal(0, 1)"}), tol=0.15)
    for axis in (0, 1):
        assert error_of(mu.marginal(axis), normal(0, 4 / 3)) <= mu.error_bound <= 0.15
    assert np.cov(mu.points.T, aweights=mu.weights) == pytest.approx(np.eye(2) * 4 / 3, abs=0.03)


def test_a_matrix_that_contracts_only_over_several_steps():
    mu = ifs.solve(ifs.System(["y, y - x/4 + w"], noise=NORMAL), tol=0.6)
    assert mu.certificate.alpha > 1 > mu.certificate.period_constant
    assert error_of(mu.marginal(1), normal(0, 80 / 27)) <= mu.error_bound <= 0.6


def test_alpha_averages_over_the_noise():
    assert 0.5 <= ifs.iterate(DICKMAN, 8, 1).certificate.alpha < 0.505
    system = ifs.System(["w*x + 1"], noise=NORMAL, domain=[(-9, 9)])
    assert 0 <= ifs.iterate(system, 64, 1).certificate.alpha - math.sqrt(2 / math.pi) < 0.02


def test_a_formula_that_contracts_only_on_its_box():
    mu = ifs.solve(ifs.System(["x*y/4 + u/2"], variables=["x", "y"], noise=UNIFORM), tol=5e-3)
    assert "unique in the box" in str(mu.certificate)
    # The mean solves m = m²/4 + 1/4.
    assert abs(mu.weights @ mu.points[:, 0] - (2 - math.sqrt(3))) <= mu.error_bound <= 5e-3


def test_the_box_is_widened_or_a_wider_one_advised():
    mu = ifs.solve(ifs.System(["x/2", "x/2 + 50u"], [0.99999, 0.00001], noise=UNIFORM), tol=1e-2)
    assert abs(mu.weights @ mu.points[:, 0] - 5e-4) <= mu.error_bound <= 1e-2
    narrow = ifs.System(["x/2 + w"], noise=NORMAL, domain=[(-1, 1)])
    with pytest.raises(ifs.DomainError, match=r"cuts off too much.*use domain="):
        ifs.solve(narrow, tol=0.02)
    with pytest.raises(ifs.DomainError, match=r"cuts off too much.*use domain="):
        ifs.solve(narrow, tol=5e-4)
    with pytest.warns(UserWarning, match="of the mass lies outside"):
        cut = ifs.iterate(narrow, 100, 30)
    assert 0.2 < error_of(cut, normal(0, 4 / 3)) <= cut.error_bound < 1


@pytest.mark.parametrize(
    ("formula", "noise", "cause"),
    [
        ("x/2 + u*w", NORMAL | UNIFORM, "effect cannot be bounded.*slope in u"),
        ("x/2 + exp(w^2/9)", NORMAL, "tail cannot be bounded.*slope in w"),
        ("x/2 + exp(2s)", {"s": "exponential(1)"}, "tail cannot be bounded.*slope in s"),
        ("x*exp(w^2/9 - 2) + 1", NORMAL, "tail cannot be bounded.*too fast"),
        ("x/2 + where(u < 1/2, 0, 1)", UNIFORM, "effect cannot be bounded"),
        ("x + w", NORMAL, "contraction on average was not shown"),
    ],
)
@pytest.mark.filterwarnings("ignore:about")
def test_what_cannot_be_priced_has_no_bound(formula, noise, cause):
    system = ifs.System([formula], noise=noise, domain=[(-20, 20)])
    with pytest.raises(ifs.UnprovenError, match=cause):
        ifs.solve(system, tol=0.1)
    try:
        reason = ifs.integrate(system, "abs(x)").reason  # where the moments show one measure
    except ifs.UnprovenError as error:
        reason = str(error)
    assert re.search(cause, reason)
    mu = ifs.iterate(system, 100, 5)
    assert mu.error_bound == math.inf
    assert len(mu) > 3


def test_integrals_and_probabilities():
    for estimate, truth, most in [
        (ifs.integrate(FABIUS, "(x - 1/2)^2", tol=1e-4), 1 / 36, 1e-4),
        (ifs.integrate(DICKMAN, "x", tol=1e-2), 1, 1e-2),
        (ifs.integrate(KNOWN["gifs"][0], "cos(x)", tol=1e-2), math.exp(-72 / 119), 1e-2),
        (ifs.cdf(FABIUS, Fraction(1, 4), tol=2e-2), 5 / 72, 2e-2),
        (ifs.cdf(DICKMAN, 1, tol=0.1), math.exp(-np.euler_gamma), 0.1),
        (ifs.quantile(FABIUS, 0.5, tol=2e-2), 0.5, 2e-2),
    ]:
        assert abs(estimate.value - truth) <= estimate.error <= most


def test_the_chaos_game_draws_each_law():
    noise = {"u": "uniform(1, 4)", "w": "normal(-1, 2)", "e": "exponential(3)"}
    orbit = ifs.chaos_game(ifs.System(["x/2 + u + w, e"], noise=noise), 200_000, rng=0)
    assert orbit.mean(axis=0) == pytest.approx([3, 3], rel=0.02)
    assert orbit.var(axis=0) == pytest.approx([19 / 3, 9], rel=0.03)
    # The orbit of x/3 + y/4 + w is an autoregression of order 2.
    lagged = ifs.chaos_game(KNOWN["gifs"][0], 200_000, rng=0)[:, 0]
    assert np.corrcoef(lagged[1:], lagged[:-1])[0, 1] == pytest.approx(3 / 8, abs=0.01)


def test_a_job_out_of_reach_is_refused():
    with pytest.raises(ifs.LimitError, match=r"out of reach|memory limit"):
        ifs.solve(FABIUS, tol=1e-11, max_memory=10**8)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("attractor", lambda: ifs.attractor(FABIUS, grid=8)),
        ("attractor", lambda: ifs.attractor(FABIUS, tol=0.1)),
        ("window=", lambda: ifs.solve(FABIUS, grid=8, window=[(0, 0.5)])),
        ("executor=", lambda: ifs.solve(FABIUS, grid=8, executor=ThreadPoolExecutor(1))),
        ("cubature", lambda: ifs.cubature(FABIUS, 2)),
        ("dimension", lambda: ifs.dimension(FABIUS)),
        ("dimension", lambda: ifs.dimension(FABIUS, of="measure")),
        ("lyapunov", lambda: ifs.lyapunov(FABIUS)),
        ("lyapunov", lambda: ifs.lyapunov(ifs.iterate(FABIUS, 8, 1))),
        ("extension", KNOWN["gifs"][0].extension),
        ("System", lambda: ifs.System(["x/2 + u"], noise=UNIFORM, lipschitz=0.5)),
    ],
)
def test_what_is_left_out_is_refused_by_name(name, call):
    with pytest.raises(ifs.InvalidSystemError, match=f"{name} does not take.*noise"):
        call()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": "uniform(0, 1)"}, "give a law for each name"),
        ({"noise": {"u": "cauchy(0, 1)"}}, "one of uniform"),
        ({"noise": {"u": 1}}, "one of uniform"),
        ({"noise": {"u": "normal(1)"}}, "give normal"),
        ({"noise": {"u": "exponential()"}}, "give exponential"),
        ({"noise": {"u": "normal(0, -1)"}}, "positive"),
        ({"noise": {"u": "uniform(pi, pi)"}}, "lo < hi"),
        ({"noise": {"u": "uniform(0, x)"}}, "noise variable u"),
        ({"noise": {"x": "uniform(0, 1)"}}, "also a variable"),
        ({"noise": {"u v": "uniform(0, 1)"}}, "not a name"),
        ({"noise": {"pi": "uniform(0, 1)"}}, "reserved"),
        ({"noise": UNIFORM | NORMAL}, "no map uses the noise variable w"),
        ({"noise": {f"u{k}": "uniform(0, 1)" for k in range(8)}}, "past the limit of 7"),
        ({"complex": True}, "System does not take noise together with complex=True"),
        ({"maps": ["u", abs], "domain": [(0, 1)]}, "callables together with noise"),
        ({"probabilities": ["x/4", "1 - x/4"]}, "depend on place together with noise"),
        ({"probabilities": ["u", "1 - u"]}, "depend on place together with noise"),
        ({"maps": ["3x + u"]}, "no box was found"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ifs.IFSError, match=message):
        ifs.System(**{"maps": ["x/2 + u", "x/3"], "noise": UNIFORM} | changes)


def test_files_and_pickles_keep_the_noise(tmp_path):
    system = ifs.System(["u*(1 + x)"], noise=UNIFORM, name="dickman")
    assert system == DICKMAN != ifs.System(["u*(1 + x)"], noise={"u": "uniform(0, 1/2)"})
    (tmp_path / "dickman.toml").write_text('maps = ["u*(1 + x)"]\nnoise.u = "uniform(0, 1)"')
    (tmp_path / "dickman.json").write_text(json.dumps({"maps": ["u*(1 + x)"], "noise": UNIFORM}))
    for kind in ("toml", "json"):
        assert ifs.read_system(tmp_path / f"dickman.{kind}") == system
    mu = ifs.solve(system, grid=50)
    ifs.save(mu, tmp_path / "mu.npz")
    assert np.load(tmp_path / "mu.npz")["format_version"] == 2
    for copy in (ifs.load(tmp_path / "mu.npz"), pickle.loads(pickle.dumps(mu))):
        assert (copy.system, copy.certificate) == (system, mu.certificate)
        assert ifs.integrate(copy, "x") == ifs.integrate(mu, "x")


def test_the_command_line(capsys):
    inline = ["--map", "x/2 + u/2", "--noise", "u=uniform(0,1)", "--json"]
    assert main(["solve", *inline, "--tol", "1e-3"]) == 0
    assert json.loads(capsys.readouterr().out)["error_bound"] <= 1e-3
    assert main(["info", *inline]) == 0
    (entry,) = json.loads(capsys.readouterr().out)["entries"]
    assert (entry["measure_proven"], entry["attractor_proven"]) == (True, False)
    for wrong in (["--map", "x/2 + u", "--noise", "u"], ["fabius", "--noise", "u=uniform(0,1)"]):
        assert main(["solve", *wrong]) != 0
        assert "--noise" in capsys.readouterr().err


@pytest.mark.parametrize("formula", ["x/2 + w", "w", "sin(x)/2 + w"])
@pytest.mark.parametrize(
    ("law", "tol", "domain"),
    [
        ("normal(0, 1e-200)", 1e-200, None),
        ("normal(0, 1)", 5e-324, None),
        ("exponential(1e40)", 1e-300, None),
        ("uniform(0, 1e300)", 1e-3, [(0, 1e-20)]),
    ],
)
def test_scales_past_double_precision_are_refused(formula, law, tol, domain):
    with pytest.raises(ifs.IFSError):
        ifs.solve(ifs.System([formula], noise={"w": law}, domain=domain), tol=tol, max_memory=10**7)


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_extreme_scales(scale):
    """The invariant law is normal, with 4/3 of the noise's variance."""
    noise, domain = {"w": f"normal(0, {scale})"}, [(-8 * scale, 8 * scale)]
    mu = ifs.solve(ifs.System(["x/2 + w"], noise=noise, domain=domain), tol=scale / 100)
    mean_size = mu.weights @ abs(mu.points[:, 0])
    assert abs(mean_size - scale * np.sqrt(8 / 3 / np.pi)) <= mu.error_bound <= scale / 100


def test_a_formula_needs_a_value_only_on_a_half_line_that_is_kept():
    system = ifs.System(["sqrt(x) + 1 + s"], noise={"s": "exponential(1)"})
    rng, x = np.random.default_rng(0), np.ones(1_000_000)
    for _ in range(20):
        x = np.sqrt(x) + 1 + rng.exponential(1, len(x))
    mu = ifs.solve(system, tol=0.05)
    assert re.search(r"unique in the box .*inf", str(mu.certificate))
    sampled = error_of(mu, lambda t: np.searchsorted(np.sort(x), t) / len(x))
    assert 0.05 / 20 < sampled <= mu.error_bound <= 0.05
