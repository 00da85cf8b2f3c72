"""Known values, by the grid route and by cubature.

Collocation values are Chebyshev collocation results confirmed by other means. The two oscillatory
integrals are from Z. Moitier's IFSCubature data.
"""

import ctypes
import pickle
from fractions import Fraction

import cffi
import numpy as np
import pytest
import sympy
from oracle import w1_line, w1_plane
from systems import (
    curved_gifs,
    place_dependent,
    stretching,
    unbounded,
    with_probabilities,
    with_rotation,
)

import ifsfast as ifs

get = ifs.gallery.get
R = "sqrt((x - 0.1)^2 + (y + 2)^2)"
CANTOR = [Fraction(*q) for q in ((1, 1), (2, 3), (5, 9), (58, 117), (799, 1755), (54110, 127413))]
TENTH = Fraction(16313445679660723325, 48524163685162512633)
GOLDEN = (5**0.5 - 1) / 2


def wave(x, y):
    r = np.hypot(x - 0.1, y + 2)
    return np.exp(5j * r) / r


def power(k, axis=0):
    return f"{'xy'[axis]}^{k}", lambda *x: x[axis] ** k


WAVE = f"exp(5*I*{R})/{R}", wave
LOG2 = "log2(1 + x)", lambda x: np.log2(1 + x)
# system, tolerance, cubature degree, and integrands with their true values
KNOWN = {
    "gmn": (
        get("gmn"),
        2e-3,
        8,
        [(power(1), 0.4311673005960894), (power(1, 1), 0.615564892252075)],
    ),
    "gifs-planar": (get("gifs-planar"), 1e-2, 6, [(power(1), 45 / 119), (power(1, 1), 45 / 119)]),
    "cantor-biased": (
        get("cantor-biased"),
        1e-7,
        12,
        [(power(k), float(value)) for k, value in (*enumerate(CANTOR), (10, TENTH))],
    ),
    "sine": (get("sine"), 1e-10, 20, [(power(1), 0.66385605206762839)]),
    "gifs-line": (get("gifs-line"), 1e-4, 8, [(power(1), 21 / 71), (power(2), 10422 / 85697)]),
    "extension": (
        get("gifs-line").extension(),
        3e-3,
        8,
        [(power(1), 21 / 71), (power(2), 102249 / 839149)],
    ),
    "miculescu": (get("miculescu"), 1e-6, 12, [(power(1), 1.0)]),
    "cantor": (get("cantor"), 1e-7, 4, [(power(1), 1 / 2), (power(2), 1 / 8 + 1 / 4)]),
    "minkowski": (
        get("minkowski"),
        1e-5,
        80,
        [(power(2), 0.29092647642931), (LOG2, 0.5 / 0.87471630510821)],
    ),
    "bernoulli-golden": (get("bernoulli-golden"), 1e-4, 6, [(power(2), 1 / (1 - GOLDEN**2))]),
    "sierpinski": (
        get("sierpinski"),
        2e-3,
        22,
        [(WAVE, 0.0049043530988960166 + 0.03435866062589211j)],
    ),
    "fern": (get("fern"), 2e-2, 60, [(WAVE, -0.0053636068520247415 + 0.00036770102442265976j)]),
    "lebesgue": (ifs.System(["x/2", "x/2 + 1/2"]), 1e-5, 8, [(power(3), 1 / 4)]),
    "unbounded": (unbounded(), 1e-4, 4, [(power(1), 8 / 7)]),
    "place": (
        place_dependent(),
        1e-6,
        30,
        [(power(1), 0.571337454602228), (power(2), 0.414212177388125)],
    ),
    "curved": (
        curved_gifs(),
        1e-4,
        20,
        [(power(1), 0.498942803698132), (power(2), 0.349463151774456)],
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_values_by_the_grid(name):
    system, tol, _, integrals = KNOWN[name]
    mu = ifs.solve(system, tol=tol)
    for (text, function), truth in integrals:
        value, error = ifs.integrate(mu, text)
        assert abs(value - truth) <= error < 11 * tol
        assert ifs.integrate(mu, function) == (pytest.approx(value), np.inf)


@pytest.mark.parametrize("name", KNOWN)
def test_known_values_by_cubature(name):
    system, _, degree, integrals = KNOWN[name]
    nodes, weights = ifs.cubature(system, degree)
    for (_, function), truth in integrals:
        assert abs(weights @ function(*nodes.T) - truth) < 1e-12


def test_exact_moments():
    biased = ifs.moments(get("cantor-biased"), 10)
    assert [biased[k,] for k in (*range(6), 10)] == [*CANTOR, TENTH]
    assert ifs.moments(get("cantor"), 2) == {(0,): 1, (1,): Fraction(1, 2), (2,): Fraction(3, 8)}
    line = ifs.moments(get("gifs-line"), 2)
    assert (line[1,], line[2,]) == (Fraction(21, 71), Fraction(10422, 85697))
    extension = ifs.moments(get("gifs-line").extension(), 2)
    assert (extension[1, 0], extension[2, 0]) == (Fraction(21, 71), Fraction(102249, 839149))
    planar = ifs.moments(get("gifs-planar"), 3)
    assert planar[1, 0] == planar[0, 1] == Fraction(45, 119)
    assert len(planar) == 10
    assert all(type(value) is Fraction for value in planar.values())
    assert ifs.moments(unbounded(), 4)[1,] == Fraction(8, 7)


def test_moments_in_three_dimensions_and_of_order_three():
    corners = [f"(x + {a})/2, (y + {b})/2, (z + {c})/2" for a, b, c in np.ndindex(2, 2, 2)]
    for (a, b, c), value in ifs.moments(ifs.System(corners), 4).items():
        assert value == Fraction(1, (a + 1) * (b + 1) * (c + 1))
    # X = (X1 + X2 + X3)/6 ± 1 has variance v = v/12 + 1 and fourth cumulant k = k/432 − 2.
    found = ifs.moments(ifs.System(["(a+b+c)/6 + 1", "(a+b+c)/6 - 1"], variables=list("abc")), 4)
    assert (found[2,], found[4,]) == (
        Fraction(12, 11),
        3 * Fraction(12, 11) ** 2 - Fraction(864, 431),
    )


def test_irrational_moments_are_floats():
    assert ifs.moments(get("gmn"), 1)[1, 0] == pytest.approx(0.4311673005960894, abs=1e-15)
    variance = ifs.moments(get("bernoulli-golden"), 2)[2,]
    assert type(variance) is float
    assert variance == pytest.approx(1 / (1 - GOLDEN**2), abs=1e-14)


def test_moments_that_do_not_exist():
    # 0.4·1.25^5 > 1, and (1.1^8 + 0.2^8)/2 > 1 > (1.1^7 + 0.2^7)/2.
    for system, first_missing in ((unbounded(), 5), (stretching(), 8)):
        assert ifs.moments(system, first_missing - 2)
        for compute in (ifs.moments, ifs.cubature):
            with pytest.raises(ifs.UnprovenError, match="do not exist"):
                compute(system, first_missing)
    with pytest.raises(ifs.InvalidSystemError, match="affine"):
        ifs.moments(get("sine"), 1)


@pytest.mark.parametrize("system", [get("fern"), get("dragon"), with_rotation()])
def test_raising_the_degree_does_not_blow_up(system):
    values = []
    for degree in (30, 45):
        nodes, weights = ifs.cubature(system, degree)
        assert np.abs(weights).sum() < 5
        values.append(weights @ np.cos(nodes.sum(axis=1)))
    assert values[0] == pytest.approx(values[1], abs=1e-12)
    assert values[1] == pytest.approx(
        np.cos(ifs.chaos_game(system, 10**6, rng=0).sum(1)).mean(), abs=0.01
    )


def test_cubature_says_when_it_cannot_converge():
    halves = [lambda x: x / 2, lambda x: x / 2 + 0.5]
    sticky = ifs.System(halves, [lambda x: 1 - x, lambda x: x], domain=[(0, 1)])
    for system in (get("conze-raugi"), sticky, ifs.System(["(x/2 + 0.7) % 1"], domain=[(0, 1)])):
        with pytest.raises(ifs.UnprovenError, match="converge"):
            ifs.cubature(system, 20)
    nodes, weights = ifs.cubature(ifs.System(halves, domain=[(0, 1)]), 15)
    assert weights @ np.exp(nodes[:, 0]) == pytest.approx(np.e - 1, abs=1e-14)


def test_sine_distance_and_exponent():
    pair = [with_probabilities("sine", p) for p in (["1/7", "6/7"], None)]
    value, error = ifs.wasserstein(ifs.solve(pair[0], tol=1e-9), ifs.solve(pair[1], tol=3e-9))
    assert abs(value - 0.22104575422280100) <= error < 5e-9
    means = [weights @ nodes[:, 0] for nodes, weights in (ifs.cubature(s, 20) for s in pair)]
    assert means[0] - means[1] == pytest.approx(0.22104575422280100, abs=1e-12)

    value, error = ifs.lyapunov(ifs.solve(get("sine"), tol=1e-9))
    assert abs(value - 1.73672081473731988) <= error < 1e-9
    nodes, weights = ifs.cubature(get("sine"), 20)
    slope = np.pi / 4 * np.cos(np.pi * nodes[:, 0] / 4)
    exponent = -weights @ (np.log(slope / 6) / 3 + 2 * np.log(slope / 3) / 3)
    assert exponent == pytest.approx(1.73672081473731988, abs=1e-12)


def test_lyapunov_with_place_dependent_probabilities():
    first = 1 / 4 + 0.414212177388125 / 4
    value, error = ifs.lyapunov(ifs.solve(place_dependent(), tol=1e-6))
    assert abs(value - (first * np.log(3) + (1 - first) * np.log(2))) <= error < 1e-6
    opaque = ifs.System([lambda x: x / 3], domain=[(0, 1)])
    assert ifs.lyapunov(ifs.iterate(opaque, 9, 9)) == (pytest.approx(np.log(3)), np.inf)
    with pytest.raises(ifs.InvalidSystemError, match="line"):
        ifs.lyapunov(ifs.iterate(get("tetrahedron"), 4, 1))


@pytest.mark.parametrize(
    ("name", "tol", "text", "function"),
    [
        ("cantor", 1e-6, "1/abs(x - 1/2)", lambda x: 1 / np.abs(x - 0.5)),
        ("cantor", 1e-6, "floor(x + 1/2)", lambda x: np.floor(x + 0.5)),
        ("sine", 1e-6, "log(x)", np.log),
        ("sierpinski", 1e-3, "1/sqrt(x^2 + y^2)", lambda x, y: 1 / np.hypot(x, y)),
        ("maple-leaf", 2e-3, "1/(x + 1)", lambda x, y: 1 / (x + 1)),
    ],
)
def test_singularities_away_from_the_attractor(name, tol, text, function):
    value, error = ifs.integrate(ifs.solve(get(name), tol=tol), text)
    assert error < 100 * tol
    coarse = ifs.integrate(ifs.solve(get(name), tol=8 * tol), text)
    assert abs(coarse.value - value) <= coarse.error - error
    assert value == pytest.approx(
        function(*ifs.chaos_game(get(name), 10**6, rng=0).T).mean(), abs=0.01
    )


def test_no_constant_no_bound():
    assert ifs.integrate(ifs.solve(get("cantor"), tol=1e-3), "1/sqrt(x)").error == np.inf
    assert ifs.integrate(ifs.solve(unbounded(), tol=1e-2), "exp(x)").error == np.inf
    assert ifs.integrate(ifs.iterate(get("conze-raugi"), 9, 1), "x").error == np.inf
    # The true measure lies outside this grid, where the integrand is far steeper.
    with pytest.warns(UserWarning, match="outside the box"):
        cut = ifs.iterate(ifs.System(["x/2 + 5"], domain=[(0, 1)]), 10, 30)
    value, error = ifs.integrate(cut, "x^4")
    assert abs(value - 10**4) <= error


def test_integrands_of_every_kind():
    mu, x = ifs.solve(ifs.System(["x/2", "x/2 + 1/2"]), tol=1e-5), sympy.Symbol("x")
    truth = (np.exp(3j) - 1) / 3j
    for f, options in (
        (sympy.exp(3 * sympy.I * x), {}),
        ("(cos(x) + i sin(x))^3", {}),
        ("1/exp(-3j*x)", {}),
        (lambda x: np.exp(3j * x), {"lipschitz": 3}),
    ):
        value, error = ifs.integrate(mu, f, **options)
        assert abs(value - truth) <= error < 4e-5
    for f, options, message in (
        (np.sin, {"lipschitz": 0.5}, "slope"),
        ("y", {}, "unknown name"),
        ("log(x - 1/2)", {}, "at the point"),
        (lambda x: x[:2], {}, "as long as"),
        (np.linalg.norm, {"lipschitz": 1}, "reduces its arrays"),
    ):
        with pytest.raises(ifs.InvalidSystemError, match=message):
            ifs.integrate(mu, f, **options)


def test_wasserstein():
    a, b = ifs.iterate(get("cantor"), 100, 9), ifs.iterate(get("sine"), 37, 9)
    assert ifs.wasserstein(a, b).value == pytest.approx(
        w1_line(a.points, a.weights, b.points, b.weights)
    )
    a, b = ifs.iterate(get("gmn"), 20, 9), ifs.iterate(get("sierpinski"), 15, 9)
    assert ifs.wasserstein(a, b).value == pytest.approx(
        w1_plane(a.points, a.weights, b.points, b.weights)
    )
    moved = [
        ifs.System([f"x/2 + {s}, y/2", f"x/2 + {s}, y/2 + 1", f"x/2 + {s + 1}, y/2"])
        for s in (0, 1)
    ]
    value, error = ifs.wasserstein(*(ifs.solve(system, tol=5e-3) for system in moved))
    assert abs(value - 2) <= error < 0.05


def test_marginal_cdf_quantile_sample():
    mu = ifs.solve(get("gifs-line").extension(), tol=3e-3)
    marginal = mu.marginal(1)
    assert marginal.error_bound == mu.error_bound
    np.testing.assert_allclose(marginal.to_dense(), mu.to_dense().sum(axis=0))
    value, error = ifs.integrate(marginal, "x^2")
    assert abs(value - 102249 / 839149) <= error < 0.01
    with pytest.raises(ifs.InvalidSystemError, match="marginal"):
        mu.cdf(0.5)

    four = ifs.iterate(ifs.System(["x/2", "x/2 + 1/2"], [0.25, 0.75]), 4, 2)
    np.testing.assert_allclose(four.cdf([0, 0.125, 0.5, 2]), [0, 1 / 16, 1 / 4, 1])
    np.testing.assert_allclose(four.quantile([0, 1 / 16, 0.07, 1]), [0.125, 0.125, 0.375, 0.875])
    draws = four.sample(20_000, np.random.default_rng(0))
    assert draws.shape == (20_000, 1)
    assert np.mean(draws == 0.875) == pytest.approx(9 / 16, abs=0.015)


@pytest.mark.parametrize(
    ("system", "square"),
    [
        (get("cantor-biased"), 5 / 9),
        (get("gifs-line"), 102249 / 839149),
        (get("minkowski"), 0.29092647642931),
        (place_dependent(), 0.414212177388125),
    ],
)
def test_chaos_game(system, square):
    orbit = ifs.chaos_game(system, 2_000_000, rng=np.random.default_rng(1))
    assert np.mean(orbit**2) == pytest.approx(square, abs=1.2e-3)
    np.testing.assert_array_equal(
        orbit[:50], ifs.chaos_game(system, 50, rng=np.random.default_rng(1))
    )


def test_a_kink_written_as_a_root_is_a_jump_in_the_slope():
    system = ifs.System(["x/2 + sqrt((x - 0.3)^2)/4", "x/2 + 1/2"], domain=[(0, 1)])
    x = ifs.chaos_game(system, 400_000, rng=0)
    truth = -np.mean(np.log(np.where(x < 0.3, 0.25, 0.75)) + np.log(0.5)) / 2
    for grid, most in ((8, 0.6), (2**14, 0.02)):
        value, error = ifs.lyapunov(ifs.solve(system, grid=grid))
        assert abs(value - truth) <= error < most


def test_a_stated_constant_does_not_excuse_a_formula_from_rounding():
    mu, capped = ifs.solve(ifs.System(["x/2", "x/2 + 1/2"]), tol=1e-4), "where(x^2 < 1/4, x^2, 1/4)"
    value, error = ifs.integrate(mu, capped, lipschitz=1)
    assert abs(value - 1 / 6) <= error < 2e-4
    value, error = ifs.integrate(mu, f"({capped} + 1e20) - 1e20", lipschitz=1)
    assert abs(value - 1 / 6) <= error


def test_an_affine_map_that_leaves_the_box_where_the_search_misses_it():
    rare = "max(0, 1e-6 - abs(x - 1/15))/10"
    system = ifs.System(
        ["x/4", "x/4 + 1/4", "x/4 + 5"], ["1/2", f"1/2 - {rare}", rare], domain=[(0, 1)]
    )
    # No image comes near 1/2. A system that is clamped into the domain has about 0.05 here.
    value, error = ifs.integrate(ifs.solve(system, grid=1000), "max(0, 1e-3 - abs(x - 1/2))*1e12")
    assert abs(value) <= error


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.complex64])
def test_an_integrand_of_narrow_floats_is_priced(kind):
    mu = ifs.solve(ifs.System(["x/2 + 1/6"], domain=[(0, 1)]), tol=1e-11)
    value, error = ifs.integrate(mu, lambda x: x.astype(kind), lipschitz=1)
    assert 1e-9 < abs(value - 1 / 3) <= error < 30 * np.finfo(kind).eps


@pytest.mark.parametrize(
    "compiled",
    [
        lambda f: pytest.importorskip("numba").cfunc("float64(float64)")(f),
        ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double),
        cffi.FFI().callback("double(double)"),
    ],
    ids=["numba", "ctypes", "cffi"],
)
def test_a_compiled_integrand(compiled):
    square = compiled(lambda x: x * x)
    value, error = ifs.integrate(ifs.solve(get("cantor"), tol=1e-5), square, lipschitz=2)
    assert abs(value - 3 / 8) <= error < 3e-5
    with pytest.raises(ifs.InvalidSystemError, match="declare it"):
        ifs.integrate(ifs.iterate(get("gmn"), 4, 1), square)


def test_an_infinite_error_has_a_reason():
    mu, unproven = ifs.solve(get("cantor"), tol=1e-3), ifs.iterate(get("conze-raugi"), 9, 1)
    for estimate, words in (
        (ifs.integrate(mu, np.sin), "lipschitz="),
        (ifs.integrate(mu, "1/sqrt(x)"), "pole"),
        (ifs.integrate(unproven, "x"), unproven.certificate.reason),
        (ifs.wasserstein(mu, unproven), unproven.certificate.reason),
    ):
        assert estimate == (estimate.value, np.inf)
        assert words in estimate.reason and repr(estimate.reason) in repr(estimate)
        assert pickle.loads(pickle.dumps(estimate)).reason == estimate.reason
    assert ifs.integrate(mu, "x").reason == ""
    assert repr(ifs.Estimate(1.0, 0.5)) == "Estimate(value=1.0, error=0.5)"


def test_a_support_that_is_bounded_on_one_side():
    system = ifs.System(["1.2x+1", "x/3+1"], [0.3, 0.7])
    mu = ifs.iterate(system, ifs.Grid([(1.5, 200)], 100_000), 40)
    value, error = ifs.integrate(mu, "log(x)")
    rng, x = np.random.default_rng(0), np.full(400_000, 2.0)
    for _ in range(30):
        x = np.where(rng.random(len(x)) < 0.3, 1.2, 1 / 3) * x + 1
    assert abs(value - np.log(x).mean()) <= error < 2e-3
    assert ifs.integrate(mu, "log(x - 1.5)").error == np.inf


def test_moments_of_a_gifs_with_an_unbounded_support():
    # Its matrices have norm 2, so only the spectral radius shows that the variance exists.
    maps = ["2y1 + x2/10 + 1, y2/10", "x1/10, x1/50 + y2/10 - 1"]
    system = ifs.System(maps, ["1/4", "3/4"], variables=["x1 y1", "x2 y2"])
    rng, points = np.random.default_rng(0), np.zeros((2, 200_000))
    for _ in range(20):
        (x1, y1), (x2, y2) = rng.permutation(points, axis=1), points
        images = [2 * y1 + x2 / 10 + 1, y2 / 10], [x1 / 10, x1 / 50 + y2 / 10 - 1]
        points = np.where(rng.random(len(x1)) < 1 / 4, *images)
    assert float(ifs.moments(system, 3)[2, 0]) == pytest.approx(np.mean(points[0] ** 2), rel=0.02)
    # Here 2⁻⁴·(2ⁿ + 4⁻ⁿ) passes 1 at n = 4.
    heavy = ifs.System(["2x + y/4 + 1", "0"], ["1/16", "15/16"], variables=["x", "y"])
    assert ifs.moments(heavy, 3)[1,] == Fraction(4, 55)
    with pytest.raises(ifs.UnprovenError, match="degree 4 do not exist"):
        ifs.moments(heavy, 4)


@pytest.mark.parametrize(
    ("text", "function"),
    [("exp(-x^2)", lambda x: np.exp(-(x**2))), ("1/(1 + x^2)", lambda x: 1 / (1 + x**2))],
)
def test_a_bounded_integrand_on_an_unbounded_support(text, function):
    # X is ±1 doubled n times, with probability (2/3)·3⁻ⁿ.
    system = ifs.System(["-2x", "1"], ["1/3", "2/3"])
    n = np.arange(60)
    truth = np.sum(function((-2.0) ** n) * 2 / 3 / 3.0**n)
    for estimate in (
        ifs.integrate(ifs.solve(system, tol=1e-3), text),
        ifs.integrate(system, text, tol=1e-3),
    ):
        assert abs(estimate.value - truth) <= estimate.error <= 1e-3


def test_a_condition_against_a_computed_measure():
    value, error = ifs.integrate(
        mu=ifs.solve(ifs.System(["x/2", "x/2 + 1/2"]), tol=1e-5), f="x < 0.3"
    )
    assert abs(value - 0.3) <= error < 0.01


def test_an_integrand_is_looked_at_only_in_the_window():
    unit = ifs.System(["x/2", "x/2 + 1/2"])
    value, error = ifs.integrate(ifs.solve(unit, window=[(0.5, 0.7)], grid=1000), "log(x)")
    assert abs(value - (0.7 * np.log(0.7) - 0.5 * np.log(0.5) - 0.2) / 0.2) <= error < 1e-3
    square = ifs.System([f"(x + {a})/2, (y + {b})/2" for a in (0, 1) for b in (0, 1)])
    side = ifs.solve(square, window=[(0, 1), (0.5, 0.7)], grid=200).marginal(1)
    value, error = ifs.integrate(side, "1/x")
    assert abs(value - np.log(1.4) / 0.2) <= error < 0.1
