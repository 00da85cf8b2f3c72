"""Each method alone against exact rationals, and what an `Estimate` says of how it came about."""

import json
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
from rationals import assert_encloses, exact_moments, random_line_system, system_of

import ifsfast as ifs
from ifsfast.analysis.effort import Effort
from ifsfast.analysis.integrals import parse_integrand
from ifsfast.analysis.methods.table import METHODS
from ifsfast.analysis.question import Distribution, Integral, NotApplicableError, Place
from ifsfast.cli import main

get = ifs.gallery.get
LINE = [(0, 1)]
BY_NAME = {method.name: method for method in METHODS}
CUBIC = "(x^3 - 2x^2 + x/7)"


def run(name, system, f, tol):
    question = Integral(system, parse_integrand(f, system.dim, ()), "f")
    return BY_NAME[name].integral(question, Effort(tol, None, False))


def assert_holds(enclosure, truth, tol):
    assert abs(enclosure.centre[0] - truth) <= enclosure.error <= tol


def bent(maps, probabilities):
    """The same system seen through y = x/(2 − x), so that no map is affine; and x in terms of y."""
    x = "(2x/(1 + x))"
    formulas = [f"({a}*{x} + {b})/(2 - ({a}*{x} + {b}))" for a, b in maps]
    return ifs.System(formulas, probabilities, domain=LINE), x


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "curved", "tol"),
    [
        ("moments", False, 1e-60),
        ("cubature", False, 1e-25),
        ("cylinders", False, 1e-7),
        ("cylinders", True, 1e-3),
        ("poisson", True, 1e-25),
        ("grid", False, 1e-5),
        ("grid", True, 1e-3),
        ("range", False, 1),
    ],
)
def test_an_integral_by_one_method(name, curved, tol, seed):
    maps, probabilities = random_line_system(seed)
    _, m1, m2, m3 = exact_moments(maps, probabilities, 3)
    system, x = bent(maps, probabilities) if curved else (system_of(maps, probabilities), "x")
    assert_holds(run(name, system, CUBIC.replace("x", x), tol), m3 - 2 * m2 + m1 / 7, tol)


def test_the_fourier_transform_alone():
    # ∫cos(2πx)² dx on [0, 1].
    found = run("fourier", ifs.System(["x/2", "x/2 + 1/2"]), "cos(2pi*x)^2", 1e-40)
    assert_holds(found, Fraction(1, 2), 1e-40)


@pytest.mark.parametrize(
    ("name", "tol"), [("thresholds", 1e-40), ("cylinders", 1e-8), ("grid", 1e-3)]
)
def test_a_distribution_by_one_method(name, tol):
    """Cantor's function is 1/3 at 1/4, and 2/3 at 3/4."""
    for x, truth in ((Fraction(1, 4), Fraction(1, 3)), (Fraction(3, 4), Fraction(2, 3))):
        for at, answer, inverse in ((x, truth, False), (truth, x, True)):
            question = Distribution(get("cantor"), [Place(at, at)], inverse)
            (found,) = BY_NAME[name].distribution(question, Effort(tol, None, False))
            assert_holds(found, answer, tol)


@pytest.mark.parametrize(
    ("needs", "order"), [((1000, 20), [0, 1]), ((20, 30), [0, 1, 0]), ((30, 20), [0, 1, 1])]
)
def test_a_slow_method_starts_again_only_if_another_was_waiting(needs, order):
    effort, started = Effort(1e-3, None, False), []

    def method(k):
        started.append(k)
        return effort.affords(needs[k])

    effort.take_turns([lambda: method(0), lambda: method(1)])
    assert started == order


@pytest.mark.parametrize(
    ("name", "system", "f", "reason"),
    [
        ("moments", "cantor", "exp(x)", "not a polynomial"),
        ("fourier", "cantor", "exp(x^2)", "affine forms"),
        ("fourier", "fern", "cos(x)", "do not commute"),
        ("poisson", "sine", "abs(x - 1/2)", "not analytic"),
        ("grid", "conze-raugi", "x", "contraction"),
    ],
)
def test_a_method_says_why_it_has_no_answer(name, system, f, reason):
    with pytest.raises(NotApplicableError, match=reason):
        run(name, get(system), f, 1e-3)


@pytest.mark.parametrize(
    ("call", "method"),
    [
        (lambda: ifs.integrate(get("fabius"), "pi"), "constant"),
        (lambda: ifs.integrate(get("fern"), "x*y"), "moments"),
        (lambda: ifs.integrate(get("cantor"), "cos(9x)"), "fourier"),
        (lambda: ifs.integrate(get("cantor"), "1/(1 + x)"), "cubature"),
        (lambda: ifs.lyapunov(get("sine")), "poisson"),
        (lambda: ifs.integrate(get("fern"), "y > 5", tol=1e-3), "cylinders"),
        (lambda: ifs.integrate(get("fabius"), "abs(x)", tol=1e-3), "grid"),
        (lambda: ifs.integrate(ifs.solve(get("cantor"), grid=9), "x"), "grid"),
        (lambda: ifs.quantile(get("cantor"), [0.1, 0.2]), "thresholds"),
        (lambda: ifs.cdf(get("cantor"), 2), "range"),
        (lambda: ifs.dimension(get("cantor")), "moran"),
        (lambda: ifs.dimension(get("cantor-biased"), of="measure"), "entropy"),
    ],
)
def test_an_estimate_names_its_method_and_usually_assumes_nothing(call, method):
    estimate = call()
    assert (estimate.method, estimate.assumptions, estimate.reason) == (method, (), "")
    assert pickle.loads(pickle.dumps(estimate)).method == method


def test_the_docs_list_the_methods(root):
    table = (root / "docs/digits.md").read_text("utf-8").partition("## The support")[0]
    assert re.findall(r"(?m)^\| \[?`(\w+)`", table) == list(BY_NAME)


def test_every_result_for_callables_shows_what_it_assumes():
    system = ifs.System([lambda x: x / 3, "x/3 + 2/3"], domain=LINE, lipschitz=[0.34, None])
    mu = ifs.solve(system, tol=1e-3)
    for result in (
        mu,
        ifs.attractor(system, grid=9),
        ifs.integrate(mu, "x"),
        ifs.integrate(system, "x", tol=1e-3),
        ifs.cdf(system, [0.5, 2], tol=0.1),
        ifs.cdf(system, 2),
        ifs.quantile(system, 0.3, tol=0.1),
        ifs.wasserstein(mu, mu),
    ):
        assert "lipschitz= hold" in repr(result) and "the maps keep the box" in repr(result)


def test_what_the_caller_states_is_an_assumption():
    (assumed,) = ifs.integrate(get("cantor"), np.sin, lipschitz=1, tol=1e-3).assumptions
    assert "Lipschitz constant 1" in assumed


def test_what_intervals_cannot_decide_is_an_assumption(capsys):
    """A probability touches 0, and a map touches 1, each with a slope of 0."""
    p = "(x^2 - 2x/3 + 1/9)/4"
    system = ifs.System(["sin(x)/2", "x/3 + 1/2"], [f"1 - {p}", p], domain=LINE)
    (assumed,) = ifs.integrate(system, "x", tol=1e-9).assumptions
    assert "no probability is below" in assumed
    maps = ["4x(1 - x)", "x^1.5/9"]
    (assumed,) = ifs.integrate(
        ifs.solve(ifs.System(maps, [0.1, 0.9], domain=LINE), grid=9), "x"
    ).assumptions
    assert "the maps keep the box" in assumed
    flags = [
        "--map",
        maps[0],
        "--map",
        maps[1],
        "--prob",
        "0.1",
        "--prob",
        "0.9",
        "--domain",
        "0,1",
    ]
    main(["solve", *flags, "--grid", "9"])
    assert re.search("assuming: +the maps keep the box", capsys.readouterr().out)
    main(["solve", *flags, "--grid", "9", "--integrate", "x", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert report["assumptions"] == report["integrals"][0]["assumptions"] == [assumed]


@pytest.mark.parametrize(
    ("maps", "f", "truth"),
    [
        (["(x - 1)/2", "x/2", "(x + 1)/2"], "x <= 1/3", "8/11"),
        (["x/2", "x/2 + 1/2"], "x <= 2/7", "2/7"),
        (["x/2", "x/2 + 1/2"], "3*(1/7 < x <= 2/7) - (2x > 1)", "3/7 - 1/2"),
        # The atoms are at 1, 1/2, 1/4, …, with the masses 1/2, 1/4, 1/8, …
        (["x/2", "1"], "x < 1/2", "1/4"),
        (["x/2", "1"], "x <= 1/2", "1/2"),
        (["x/2", "1"], "x == 1/4", "1/8"),
    ],
)
def test_a_step_function_is_as_sharp_as_the_distribution_function(maps, f, truth):
    assert_encloses(ifs.integrate(ifs.System(maps), f, tol=1e-40), truth, 1e-40)


@pytest.mark.parametrize(
    "system",
    [
        ifs.System(["0", "sin(x)/2 + 1/2"], domain=LINE),
        ifs.System(["0", "x/sqrt(2) + 1/4"]),
        ifs.System(["x/2", "x/2 + 1/2"], ["1/4 + x/2", "3/4 - x/2"]),
        get("gifs-line"),
    ],
)
def test_a_strict_condition_at_the_end_of_the_support(system):
    assert ifs.integrate(system, "-1 < x <= 1" if system.order > 1 else "0 <= x <= 1") == (1, 0)


def test_a_small_probability_keeps_its_digits():
    # Cantor's function is 2^−n on the gap from 3^−n to 2·3^−n.
    value, error = ifs.integrate(get("cantor"), "x < 1.5/3^63")
    assert abs(value - 2.0**-63) <= error < 1e-23


def test_a_result_that_says_nothing_has_a_reason(capsys):
    estimate = ifs.cdf(get("conze-raugi"), 0.5)
    assert estimate == (0.5, 0.5) and "several invariant measures" in estimate.reason
    assert "atom" in ifs.integrate(ifs.System(["x^2/2", "1 + 1e-17"]), "x^2 > 1").reason
    assert not ifs.cdf(get("fabius"), 0.25, max_memory=10**6).reason
    main(["integrate", "conze-raugi", "--cdf", "0.5"])
    assert "no useful error bound" in capsys.readouterr().err


def test_a_refusal_offers_what_a_call_without_tol_proves(monkeypatch):
    monkeypatch.setattr("ifsfast.analysis.effort._CASUAL_SECONDS", 1.5)
    with pytest.raises(ifs.LimitError) as refusal:
        ifs.cdf(get("fabius"), 0.25, tol=1e-11)
    offered = float(re.search(r"use tol=([\de.-]+)", refusal.value.hint)[1])
    assert offered < 1.3 * ifs.cdf(get("fabius"), 0.25).error
    assert_encloses(ifs.cdf(get("fabius"), 0.25, tol=offered), "5/72", offered)
