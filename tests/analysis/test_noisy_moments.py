"""Moments of systems with noise, against closed forms."""

from fractions import Fraction

import pytest
from rationals import assert_encloses

import ifsfast as ifs

get = ifs.gallery.get
U, W, E = {"u": "uniform(0, 1)"}, {"w": "normal(0, 1)"}, {"s": "exponential(1)"}
GARCH = ifs.System(["1e-5 + x*(0.1w^2 + 0.85)"], noise=W)


@pytest.mark.parametrize(
    ("system", "truths"),
    [
        (get("fabius"), ["1/2", "5/18"]),
        (get("dickman"), ["1", "3/2", "17/6"]),
        (ifs.System(["u*x", "x + u*(1 - x)"], noise=U), ["1/2", "3/8", "5/16"]),
        (ifs.System(["0.99x + 0.1w"], noise=W), ["0", "100/199", "0", "30000/39601"]),
        (ifs.System(["-x/2 + w"], noise={"w": "normal(3, 2)"}), ["2", "28/3"]),
        (ifs.System(["(x + s)/4"], noise=E), ["1/3", "8/45"]),
        (GARCH, ["1/5000", "39/775000000"]),
    ],
)
def test_exact_moments(system, truths):
    found = ifs.moments(system, len(truths))
    assert [found[n + 1,] for n in range(len(truths))] == list(map(Fraction, truths))
    assert_encloses(
        ifs.integrate(system, "x^2 - x", tol=1e-40), f"{truths[1]} - {truths[0]}", 1e-40
    )


def test_in_the_plane():
    # x is an autoregression of variance 4/3, and y is half its last value plus uniform noise.
    system = ifs.System(["x/2 + w, x/2 + u"], noise=W | U)
    found = ifs.moments(system, 2)
    assert [found[a] for a in ((2, 0), (1, 1), (0, 2))] == [
        Fraction(4, 3),
        Fraction(1, 3),
        Fraction(2, 3),
    ]


@pytest.mark.parametrize(
    ("formula", "noise", "slope"),
    [
        ("exp(w/2 - 1)", W, "exp(-7/8)"),
        ("exp(-u)", U, "1 - exp(-1)"),
        ("u*exp(-2u)", U, "(1 - 3*exp(-2))/4"),
        ("s*exp(s/8)/4", E, "16/49"),
    ],
)
def test_exponentials_of_the_noise(formula, noise, slope):
    system = ifs.System([f"x*{formula} + 1"], noise=noise)
    assert_encloses(estimate := ifs.integrate(system, "x", tol=1e-30), f"1/(1 - ({slope}))", 1e-30)
    assert ifs.moments(system, 1)[1,] == pytest.approx(float(estimate.value), rel=1e-15)


def test_a_moment_that_does_not_exist():
    # E(0.1w² + 0.85)^n passes 1 between n = 4 and n = 5.
    assert ifs.moments(GARCH, 4)
    with pytest.raises(ifs.UnprovenError, match="degree 5 do not exist"):
        ifs.moments(GARCH, 5)
    assert "degree 5 do not exist" in ifs.integrate(GARCH, "x^6").reason
    with pytest.raises(ifs.UnprovenError, match="degree 2 do not exist"):
        ifs.moments(ifs.System(["x/2 + exp(s/2)"], noise=E), 2)


@pytest.mark.parametrize("formula", ["abs(x)/2 + w", "x/2 + sin(w)", "x^2/(9 + x^2) + w"])
def test_maps_that_are_not_of_that_form(formula):
    with pytest.raises(ifs.InvalidSystemError, match="affine in x"):
        ifs.moments(ifs.System([formula], noise=W), 1)


@pytest.mark.parametrize(
    ("formula", "degree", "cause"),
    [("1e-100x + w", 100, "enormous"), ("x/2 + exp(40w)", 2, "range")],
)
def test_moments_past_the_limits(formula, degree, cause):
    with pytest.raises(ifs.LimitError, match=cause):
        ifs.moments(ifs.System([formula], noise=W, domain=[(0, 1)]), degree)


def test_a_map_counts_even_if_its_probability_cannot_be_told_from_zero():
    p = "1 - cos(1e-20)"  # 5e-41, to 40 digits
    system = ifs.System(["x/2 + w", "1e25"], [f"1 - ({p})", p], noise=W)
    value, error = ifs.integrate(system, "x^2")
    assert abs(value - (1 + 5e9) * 4 / 3) <= error < 1
