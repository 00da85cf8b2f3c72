"""Proven digits straight from a system. Each call builds its system anew, so nothing is cached."""

from functools import partial

import numpy as np
import pytest
import sympy
from conftest import milliseconds
from scipy.optimize import brentq

import ifsfast as ifs

get = ifs.gallery.get
LINE = [(0, 1)]
R = "sqrt((x - 0.1)^2 + (y + 2)^2)"
HELMHOLTZ = f"exp(5*I*{R})/{R}"
# The uniform measure on a square, seen through (u, v) ↦ (u, v + sin(u)/4).
BENT = [f"(x + {a})/2, (y - sin(x)/4 + {b})/2 + sin((x + {a})/2)/4" for a in (0, 1) for b in (0, 1)]
# Σ ±4^−n, with 2^n independent signs of each size.
SIGNS = ["(x + y)/4 + 1", "(x + y)/4 - 1"]
SIGNS_COSINE = sympy.prod(sympy.cos(sympy.Float(4, 90) ** -n) ** 2**n for n in range(50))

ROOTS, REAL_ROOTS = (["sqrt(z + 5)", "-sqrt(z + 5)"], ["sqrt(x + 5)", "-sqrt(x + 5)"])
FRACTIONS = ["1/(z + 1)", "1/(z + 1 + i)", "1/(z + 1 - i)"]


def fractions_dimension():
    """Without a proof: the s at which sums of |φ_w′|^s over ever longer words stop growing."""
    z, logs, levels = np.array([0.55 + 0j]), np.zeros(1), []
    for _ in range(13):
        z = 1 / (z[:, None] + [1, 1 + 1j, 1 - 1j]).ravel()
        logs = np.repeat(logs, 3) + 2 * np.log(np.abs(z))
        levels.append(logs)

    def growth(s):
        a, b, c = np.diff([np.log(np.exp(s * level).sum()) for level in levels[-4:]])
        return c - (c - b) ** 2 / (c - 2 * b + a)  # Aitken's extrapolation

    return brentq(growth, 0.9, 1.1, xtol=1e-13)


def integral(name, f):
    return lambda tol: ifs.integrate(get(name), f, tol=tol)


# The call, its tolerance, the true value, and the error of that.
ROWS = {
    "sine: Lyapunov exponent": (
        lambda tol: ifs.lyapunov(get("sine"), tol=tol),
        *(1e-50, "1.73672081473731987719335669096051377336020590600638", 1e-50),
    ),
    "minkowski: ∫x²": (
        integral("minkowski", "x^2"),
        *(1e-30, "0.29092647642930873638069776273912", 1e-32),
    ),
    "sierpinski: Helmholtz kernel": (
        integral("sierpinski", HELMHOLTZ),
        *(1e-12, "0.0049043530988960166 + 0.03435866062589211*I", 1e-15),
    ),
    "fern: Helmholtz kernel": (
        integral("fern", HELMHOLTZ),
        *(1e-12, "-0.0053636068520247415 + 0.00036770102442265976*I", 1e-15),
    ),
    "four non-affine maps of the plane": (
        lambda tol: ifs.integrate(
            ifs.System(BENT, domain=[(0, 1), (-0.5, 1.75)]), "exp(x + y - sin(x)/4)", tol=tol
        ),
        *(1e-10, "(E - 1)^2", 0),
    ),
    "an affine GIFS, by cubature": (
        lambda tol: ifs.integrate(
            ifs.System(SIGNS, variables=["x", "y"]), "cos(x)*(9 + x)/(x + 9)", tol=tol
        ),
        *(1e-20, str(SIGNS_COSINE), 1e-40),
    ),
    "cantor: ∫cos(2π·3²⁰x)": (
        integral("cantor", "cos(2*pi*3^20*x)"),
        *(1e-12, "0.3714373567087656", 1e-16),
    ),
    "cantor: ∫√(1 − x²)": (
        integral("cantor", "sqrt(1 - x^2)"),
        *(1e-12, "0.73571834768", 1.2e-10),
    ),
    "cantor: F(1/4)": (lambda tol: ifs.cdf(get("cantor"), "1/4", tol=tol), 1e-12, "1/3", 0),
    "(x + k)/2 for k = −1, 0, 1: F(1/3)": (
        lambda tol: ifs.cdf(ifs.System([f"(x + {k})/2" for k in (-1, 0, 1)]), "1/3", tol=tol),
        *(1e-9, "8/11", 0),
    ),
    "fern: P(y > 5)": (integral("fern", "y > 5"), 1e-6, "0.649912", 1e-6),
    "gmn: P(x + y > 1)": (integral("gmn", "x + y > 1"), 1e-6, "0.4814627", 7e-7),
    "1/(x + 1), 1/(x + 2): dimension": (
        lambda tol: ifs.dimension(ifs.System(["1/(x+1)", "1/(x+2)"], domain=LINE), tol=tol),
        *(1e-45, "0.53128050627720514162446864736847178549305910901840", 1e-50),
    ),
    "minkowski: dimension of the measure": (
        lambda tol: ifs.dimension(get("minkowski"), of="measure", tol=tol),
        *(1e-15, "0.87471630510821114", 1e-17),
    ),
    "±√(z + 5) in the complex plane: dimension": (
        lambda tol: ifs.dimension(
            ifs.System(ROOTS, domain=[(-3, 3), (-1, 1)], complex=True), tol=tol
        ),
        # The Julia set of z² − 5 is real, so the same maps on the line give the value.
        *(1e-8, str(ifs.dimension(ifs.System(REAL_ROOTS, domain=[(-3, 3)])).value), 1e-12),
    ),
    "three complex continued fractions: dimension": (
        lambda tol: ifs.dimension(
            ifs.System(FRACTIONS, domain=[(0, 1), (-0.6, 0.6)], complex=True), tol=tol
        ),
        *(1e-8, str(fractions_dimension()), 1e-9),
    ),
}
CHAIN = [["3/10", "7/10"], ["6/10", "4/10"]]
BELIEFS = ["(.05 + .85x)", "(.05 + .85y)", "(.05 + .85(1 - x - y))"]
READINGS = [f"(.075 + .775*{q})" for q in BELIEFS]
UPDATES = [
    f"{a}*{BELIEFS[0]}/{p}, {b}*{BELIEFS[1]}/{p}"
    for a, b, p in zip((0.85, 0.075, 0.075), (0.075, 0.85, 0.075), READINGS, strict=True)
]


def ask(call, maps, *arguments, probabilities=None, state=None, **options):
    extra = {} if state is None else {"state": state}
    return lambda tol: call(
        ifs.System(maps, probabilities, **options), *arguments, tol=tol, **extra
    )


def simulated(maps, statistic):
    """Without a proof, from a million orbits of affine maps of the line."""
    rng, x = np.random.default_rng(0), np.ones(10**6)
    for _ in range(100):
        slope, offset = np.array(maps)[rng.integers(len(maps), size=len(x))].T
        x = slope * x + offset
    return str(statistic(x))


# The same, but a true value that takes seconds to simulate is a function.
ON_CELLS = {
    "Viswanath's matrices: lyapunov": (
        ask(ifs.lyapunov, ["x + y, x", "x - y, x"]),
        1e-4,
        "-log(1.13198824)",
        1e-8,
    ),
    "0.9x, 0.9x + 0.1: F(0.6)": (
        ask(ifs.cdf, ["0.9x", "0.9x + 0.1"], "0.6"),
        2e-5,
        "0.80336",
        2e-5,
    ),
    "x + 2, x/2: F(3)": (
        ask(ifs.cdf, ["x + 2", "x/2"], 3),
        1e-4,
        partial(simulated, [(1, 2), (0.5, 0)], lambda x: np.mean(x <= 3)),
        2e-3,
    ),
    "x/4 + 1, 2x + 1: F(5)": (ask(ifs.cdf, ["x/4 + 1", "2x + 1"], 5), 1e-3, "0.45339", 1e-4),
    "x/4 + 1, 2x + 1: the median": (
        ask(ifs.quantile, ["x/4 + 1", "2x + 1"], 0.5),
        1e-3,
        partial(simulated, [(0.25, 1), (2, 1)], np.median),
        0.04,
    ),
    "(x/2 + 0.3) mod 1, (x/2 + 0.8) mod 1: ∫x²": (
        ask(ifs.integrate, ["(x/2 + 0.3) % 1", "(x/2 + 0.8) % 1"], "x^2"),
        1e-4,
        "1/3",
        0,
    ),
    "the Julia set of z² − 1: ∫z²": (
        ask(ifs.integrate, ["sqrt(z + 1)", "-sqrt(z + 1)"], "z^2", complex=True),
        1e-2,
        "1",
        0,
    ),
    "three hidden states: entropy rate": (
        ask(
            ifs.integrate,
            UPDATES,
            "".join(f"-{p}*log2{p}" for p in READINGS),
            probabilities=READINGS,
        ),
        1e-2,
        "1.1447",
        2e-4,
    ),
    "x/2, (x + 1)/2 with transitions: F(3/4), in state 1": (
        ask(ifs.cdf, ["x/2", "(x + 1)/2"], "3/4", transitions=CHAIN, state=1),
        1e-5,
        "6/10",
        0,
    ),
    "x/3, (x + 1)/2 with p₁ = (1 + x²)/4: F(1/3)": (
        ask(ifs.cdf, ["x/3", "(x + 1)/2"], "1/3", probabilities=["(1 + x^2)/4", "(3 - x^2)/4"]),
        1e-5,
        "1.414212177388125/4",
        1e-15,
    ),
}


def julia(c):
    return ask(ifs.dimension, [f"sqrt(z - ({c}))", f"-sqrt(z - ({c}))"], complex=True)


SELF_AFFINE = ["x/3 + y/9, x/9 + y/6", "x/6 + y/9 + 2/3, x/9 + y/3", "x/4 + y/8, x/12 + y/4 + 5/8"]
DIMENSIONS = {
    "fern: affinity": (
        lambda tol: ifs.dimension(get("fern"), kind="affinity", tol=tol),
        1e-5,
        "1.834896",
        5e-6,
    ),
    "three positive matrices": (ask(ifs.dimension, SELF_AFFINE), 1e-5, "1.0355131", 1e-7),
    "a 3 × 2 carpet": (
        ask(ifs.dimension, ["x/3, y/2", "(x + 1)/3, (y + 1)/2", "(x + 2)/3, y/2"]),
        1e-50,
        "log(1 + 2**(log(2)/log(3)))/log(2)",
        0,
    ),
    "digits 1 and 2, with no 2 after a 2": (
        ask(
            ifs.dimension, ["1/(x + 1)", "1/(x + 2)"], transitions=[[0.5, 0.5], [1, 0]], domain=LINE
        ),
        1e-30,
        "0.41681776443307",
        1e-14,
    ),
    "z² + 1": (julia(1), 1e-4, "0.7852800", 1e-7),
    "z² + 1.5i": (julia("1.5i"), 1e-4, "0.8023010", 1e-7),
    "z² − 1": (julia(-1), 2e-3, "1.2684", 4e-4),
    "Douady's rabbit": (julia("-0.122561 + 0.744862i"), 2e-2, "1.3934", 1e-3),
}
U, W, E = {"u": "uniform(0, 1)"}, {"w": "normal(0, 1)"}, {"e": "exponential(1)"}
REGIMES = ["0.5x + 1 + w", "0.9x - 1 + 2w"]
SWITCHING = {"noise": W, "transitions": [["9/10", "1/10"], ["1/5", "4/5"]]}
WITH_NOISE = {
    "1e-5 + x(0.1w² + 0.85): ∫x²": (
        ask(ifs.integrate, ["1e-5 + x*(0.1w^2 + 0.85)"], "x^2", noise=W),
        1e-40,
        "39/775000000",
        0,
    ),
    "0.99x + 0.1w: ∫eˣ": (
        ask(ifs.integrate, ["0.99x + 0.1w"], "exp(x)", noise=W),
        1e-12,
        "exp(50/199)",
        0,
    ),
    "Fabius: F(1/4)": (ask(ifs.cdf, ["x/2 + u/2"], "1/4", noise=U), 1e-6, "5/72", 0),
    "Dickman: F(1)": (ask(ifs.cdf, ["u*(1 + x)"], 1, noise=U), 1e-3, "exp(-EulerGamma)", 0),
    "0.8·abs(x) + 0.6w: F(0)": (
        ask(ifs.cdf, ["0.8*abs(x) + 0.6w"], 0, noise=W),
        1e-4,
        "atan(3/4)/pi",
        0,
    ),
    "0.9x + w: the 95% quantile": (
        ask(ifs.quantile, ["0.9x + w"], 0.95, noise=W),
        1e-3,
        "erfinv(9/10)*sqrt(200/19)",
        0,
    ),
    "(x + e)/4: ∫√x": (
        ask(ifs.integrate, ["(x + e)/4"], "sqrt(x)", noise=E),
        1e-2,
        "0.53984487558",
        1e-11,
    ),
    # From the Laplace transform L of the law: ∫(1 − L(t))·t^(−3/2) dt / 2√π.
    "Dickman: ∫√x": (
        ask(ifs.integrate, ["u*(1 + x)"], "sqrt(x)", noise=U),
        1e-2,
        "0.92896195",
        1e-7,
    ),
    "0.8·abs(x) + 0.6w: ∫x²": (
        ask(ifs.integrate, ["0.8*abs(x) + 0.6w"], "x^2", noise=W),
        1e-3,
        "1",
        0,
    ),
    # From iterating each regime's density on a fine grid.
    "two regimes: F(−10)": (ask(ifs.cdf, REGIMES, -10, **SWITCHING), 1e-3, "0.0198855", 1e-7),
}
TABLES = {
    "Proven digits": ROWS,
    "Without contraction": ON_CELLS,
    "Dimensions": DIMENSIONS,
    "Answers with noise": WITH_NOISE,
}


@pytest.mark.parametrize(
    ("table", "name"), [(t, name) for t, rows in TABLES.items() for name in rows]
)
def test_digits(race, table, name):
    call, tol, truth, slack = TABLES[table][name]
    truth = truth() if callable(truth) else truth
    value, error = call(tol)
    miss = sympy.sympify(truth, rational=True).evalf(80) - sympy.sympify(value).evalf(80)
    assert abs(miss) <= error + slack and error <= tol
    best = race.time(partial(call, tol), 5 if name in ROWS else 1)
    row = {"Question": name, "tol": f"{tol:g}", "Time": milliseconds(best)}
    race.report(table, row)
