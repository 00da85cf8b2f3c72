"""Elementary functions by mpmath: our own, with the numbers in their proof, and the platform's."""

import math
import re
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
from oracle import near_quarter_turns

from ifsfast._core import OPCODES, cpu_paths, run_program
from ifsfast.base.rounding import LIBM_ERROR, REDUCTION_ERROR, TINY, UNIT
from ifsfast.symbolic.conformal import split
from ifsfast.symbolic.evaluate import NUMPY
from ifsfast.symbolic.expression import FUNCTIONS, make, variable
from ifsfast.symbolic.program import compile_program

mp = mpmath.mp.clone()
mp.prec = 160
# The proven relative errors of docs/bounds/intervals.md, in units of roundoff.
PROVEN = {"sin": 10, "cos": 10, "exp": 3, "log": 6, "hypot": 3, "atan2": 7}
PROVEN |= {"root_real": 4, "root_imag": 4}
EXACT = {
    **{name: lambda a, b, f=name: getattr(mp, f)(a) for name in ("sin", "cos", "exp", "log")},
    "hypot": mp.hypot,
    "atan2": mp.atan2,
    "root_real": lambda a, b: mp.sqrt(mp.mpc(a, b)).real,
    "root_imag": lambda a, b: mp.sqrt(mp.mpc(a, b)).imag,
}
RANGES = dict.fromkeys(("sin", "cos", "tanh"), (-1, 1))
RANGES |= dict.fromkeys(("exp", "sqrt", "acosh", "hypot"), (0, math.inf))
RANGES |= dict.fromkeys(("asin", "atan"), (-math.pi / 2, math.pi / 2))
RANGES |= {"acos": (0, math.pi), "atan2": (-math.pi, math.pi), "cosh": (1, math.inf)}
BLOCK = 27  # some whole vectors, and a rest
LARGEST = np.finfo(float).max
EXTREMES = [0.0, 5e-324, 1e-323, 2.5e-323, 1e-310, TINY, 1e-170, 1e-9, 1.0, 1e170, 1e308, LARGEST]


@pytest.fixture(scope="module")
def constants(root):
    text = (root / "csrc/sweep/coefficients.h").read_text()
    return {
        name: [Fraction(float.fromhex(word)) for word in body.replace(",", " ").split()]
        for name, body in re.findall(r"(\w+)\[\] = \{(.*?)\}", text, re.DOTALL)
    }


@pytest.mark.parametrize(
    ("name", "term", "lo", "hi", "approximation", "rounding"),
    [
        ("SIN", lambda i: Fraction((-1) ** (i + 1), math.factorial(2 * i + 3)), 0, 2.468, 0.5, 2.5),
        ("EXP", lambda i: Fraction(1, math.factorial(i + 2)), -0.3466, 0.3466, 0.2, 0.5),
        ("LOG", lambda i: Fraction(1, 2 * i + 3), 0, 0.0295, 0.1, 0.1),
        ("ATAN", lambda i: Fraction((-1) ** (i + 1), 2 * i + 3), 0, 0.1716, 0.1, 0.5),
    ],
)
def test_the_polynomials_are_as_good_as_the_proof_says(
    constants, name, term, lo, hi, approximation, rounding
):
    terms, count = constants[f"{name}_TERMS"], 32
    lo, hi = Fraction(lo), Fraction(hi)
    gap = [term(i) - (terms[i] if i < len(terms) else 0) for i in range(count)]
    series = [Fraction(0)] * (count + 1)  # in the interval's Chebyshev polynomials, by Horner
    for coefficient in gap[::-1]:
        older, series = series, [c * (hi + lo) / 2 for c in series]
        for k, c in enumerate(older[:-1]):
            series[k + 1] += c * (hi - lo) / 4
            series[abs(k - 1)] += c * (hi - lo) / 4
        series[0] += coefficient
    tail = 2 * abs(term(count)) * hi**count  # each later term is less than half the one before
    factor = hi**2 if name == "EXP" else hi
    assert factor * (sum(map(abs, series)) + tail) <= approximation * UNIT
    levels = (len(terms) - 1).bit_length()
    outside, each = {"SIN": (2, 2), "EXP": (2, 1)}.get(name, (3, 2))
    roundings = sum((levels + each * i + outside) * abs(c) * hi**i for i, c in enumerate(terms))
    assert factor * roundings <= rounding


def test_the_parts_of_the_constants(constants):
    first, second, third = constants["PI_PARTS"]
    assert (first * 2**30).denominator == (second * 2**62).denominator == 1
    assert 0 < second < 2**-30 and 0 < third < 2**-62
    assert abs(mp.pi - sum(map(float, (first, second, third)), mp.zero)) < 2**-115
    first, second = constants["LN2_PARTS"]
    assert (first * 2**40).denominator == 1 and 0 < second < 2**-40
    assert abs(mp.ln2 - float(first) - float(second)) < 2**-93


def kernel(name, pairs):
    """Applies a function on every path that this CPU has, and checks that they agree."""
    code = np.array([[OPCODES["root_major"], 2, 0, 1, 0], [OPCODES[name], 3, 0, 1, 2]], np.int32)
    pairs, results = np.array(pairs, float), set()
    for path in cpu_paths():
        values = []
        for first in range(0, len(pairs), BLOCK):
            registers = np.tile(pairs[first : first + BLOCK].T, (2, 1)).copy()
            run_program(path, code, registers)
            values.extend(registers[3])
        results.add(np.where(np.isnan(values), np.nan, values).tobytes())
    (result,) = results
    return np.frombuffer(result)


def around(points):
    return [x for p in points for x in (math.nextafter(p, 0), p, math.nextafter(p, LARGEST))]


def hard_arguments(name):
    rng = np.random.default_rng(0)
    if name in ("sin", "cos"):
        turns = [*range(1, 40), *rng.integers(40, 2**21 // 3, 100)]
        points = around([*(k * math.pi / 4 for k in turns), 2.0**20, *EXTREMES])
        points += [*near_quarter_turns(), *rng.uniform(0, 4, 500), *2 ** rng.uniform(-30, 22, 300)]
    elif name == "exp":
        points = around([k * math.log(2) / 2 for k in (*range(40), *range(2030, 2170))] + EXTREMES)
        points = [x for x in points if x < 1e200]
        points += [*rng.uniform(0, 2, 500), *rng.uniform(0, 760, 300)]
    elif name == "log":
        points = around([2 ** (k / 2) for k in (*range(-9, 9), -2045, -2044, 2047)] + EXTREMES[2:])
        points += [*rng.uniform(0.5, 2, 900), *2 ** rng.uniform(-1074, 1023, 300)]
        return [
            (x, 0) for x in (*points, *(1 + s * 2.0**-k for k in range(1, 54) for s in (1, -1)))
        ]
    else:
        ratios = [*around([1, math.sqrt(2) - 1]), *rng.uniform(0, 1, 70), 1e-8, 1e-200]
        pairs = [(x, x * r) for r in ratios for x in (1.7, 2 ** rng.uniform(-1074, 1023))]
        pairs += [*((y, x) for x, y in pairs), *product(EXTREMES, repeat=2)]
        return [(s * x, t * y) for x, y in pairs for s, t in product((1, -1), repeat=2)]
    return [(sign * x, 0) for sign in (1, -1) for x in points]


@pytest.mark.parametrize("name", PROVEN)
def test_errors_are_within_the_proven_ones(name):
    assert PROVEN[name] * UNIT * (2 if "root" in name else 1) < LIBM_ERROR
    pairs = hard_arguments(name)
    values = kernel(name, pairs)
    for (a, b), value in zip(pairs, values.tolist(), strict=True):
        exact = EXACT[name](mp.mpf(a), mp.mpf(b))
        slack = 2.0**-90 if name in ("sin", "cos") and abs(a) > 1 else 1e-323
        if math.isinf(value):
            assert value > 0 and exact * (1 + PROVEN[name] * mp.mpf(UNIT)) > LARGEST
        else:
            assert abs(value - exact) <= PROVEN[name] * UNIT * abs(exact) + slack, (a, b)
    most = {"sin": 1, "cos": 1, "atan2": math.pi}.get(name, math.inf)
    assert values.max() <= most
    assert values.min() >= (0 if name in ("exp", "hypot", "root_real") else -most)
    order = np.random.default_rng(0).permutation(len(pairs))
    assert kernel(name, np.array(pairs)[order]).tobytes() == values[order].tobytes()


def powers():
    """Results of every size, above all from bases near 1, and whole powers of negative bases."""
    rng = np.random.default_rng(0)
    near_one = [1 + s * rng.uniform(1, 2) * 2.0**-k for k in range(2, 53) for s in (1, -1)]
    bases = [*near_one, *rng.uniform(0, 4, 100), *2 ** rng.uniform(-1074, 1023, 60)]
    logs = [-700, -30, -0.3, 1, 100, 700]
    pairs = [(x, t * rng.uniform(0.9, 1) / math.log(x)) for x in bases for t in logs]
    pairs += [(s * x, n) for x in bases[::3] for s in (1, -1) for n in (-7, -1, 2, 3, 10, 999)]
    return pairs + list(product(EXTREMES, (0, 1 / 3, 0.5, 1.5)))


def assumed_arguments(name):
    if name == "pow":
        return powers()
    if name in PROVEN or name == "tan":
        return hard_arguments("sin" if name == "tan" else name)
    rng = np.random.default_rng(0)
    steps = [rng.uniform(1, 2) * 2.0**-k for k in range(1, 60)]
    points = [*EXTREMES, *steps, *(1 + s * step for step in steps for s in (1, -1)), 709.7, 710.4]
    points += [*rng.uniform(0, 3, 300), *rng.uniform(0, 40, 60), *2 ** rng.uniform(-99, 1023, 60)]
    if name in ("sinh", "cosh", "tanh", "expm1"):  # mpmath is slow far beyond overflow
        points = [min(x, 1e4) for x in points] + list(rng.uniform(0, 710, 60))
    return [(sign * x, 0) for sign in (1, -1) for x in points]


def by_math(name, *arguments):
    try:
        return getattr(math, name)(*arguments)
    except OverflowError:
        return math.inf


@pytest.mark.parametrize("name", [*FUNCTIONS, "pow", "hypot", "atan2", "expm1"])
def test_the_platforms_functions_are_as_good_as_assumed(name):
    """In the kernels, in `math`, and in NumPy, whose arrays and scalars may take different code."""
    count, cases = 2 if name in ("pow", "hypot", "atan2") else 1, []
    for a, b in assumed_arguments(name):
        pair = float(a) + 0.0, float(b) + 0.0
        exact = getattr(mp, "power" if name == "pow" else name)(*map(mp.mpf, pair[:count]))
        if isinstance(exact, mp.mpf) and mp.isfinite(exact):
            cases.append((pair, exact))
    assert len(cases) > 300
    pairs, function = np.array([pair for pair, _ in cases]), NUMPY.get(name, np.expm1)
    with np.errstate(all="ignore"):
        found = {
            "arrays": function(*pairs.T[:count].copy()),
            "scalars": [function(*pair[:count]) for pair in pairs],
            "math": [by_math(name, *pair[:count]) for pair in pairs],
        }
    if name in OPCODES:
        found["kernels"] = kernel(name, pairs)
    least, most = RANGES.get(name, (-math.inf, math.inf))
    for k, (pair, exact) in enumerate(cases):
        allowed = (UNIT if name == "sqrt" else LIBM_ERROR) * abs(exact) + TINY
        if name in ("sin", "cos", "tan") and abs(pair[0]) > 1:
            allowed += REDUCTION_ERROR * (1 + exact**2 if name == "tan" else 1)
        for source, values in found.items():
            value = float(values[k])
            assert least <= value <= most, (source, pair)
            if math.isinf(value):
                assert abs(exact) + allowed > LARGEST, (source, pair)
            else:
                assert abs(value - exact) <= allowed, (source, pair)


def test_special_values():
    inf, nan, pi = math.inf, math.nan, math.pi
    cases = {
        "sin": [(0, 0, 0), (-0.0, 0, -0.0), (pi / 2, 0, 1), (inf, 0, nan), (nan, 0, nan)],
        "cos": [(0, 0, 1), (-0.0, 0, 1), (pi, 0, -1), (-inf, 0, nan), (nan, 0, nan)],
        "exp": [(0, 0, 1), (-inf, 0, 0), (inf, 0, inf), (-1e308, 0, 0), (nan, 0, nan)],
        "log": [(1, 0, 0), (-0.0, 0, -inf), (-1, 0, nan), (inf, 0, inf), (nan, 0, nan)],
        "hypot": [(-3, 4, 5), (-0.0, 0, 0), (-inf, 1, inf), (nan, 1, nan), (1, nan, nan)],
        "atan2": [
            *[(-0.0, -1, pi), (-0.0, -0.0, 0), (-5e-324, -1e300, -pi), (1, 0, pi / 2)],
            *[(inf, inf, pi / 4), (-0.0, -inf, pi), (nan, 1, nan), (1, nan, nan)],
        ],
        "root_real": [(0, 0, 0), (-4, -0.0, 0), (3, 4, 2), (nan, 0, nan), (-1, nan, nan)],
        "root_imag": [(-0.0, 0, 0), (-4, -0.0, 2), (-3, -4, -2), (nan, 0, nan), (-1, nan, nan)],
    }
    for name, rows in cases.items():
        table = np.repeat(np.array(rows, float), BLOCK, axis=0)
        assert list(map(repr, kernel(name, table[:, :2]))) == list(map(repr, table[:, 2])), name


def test_a_complex_root_needs_no_angle():
    program, _ = compile_program(split(make("sqrt", variable(0))), 2, 1)
    names = ("root_major", "root_real", "root_imag")
    assert program.code[:, 0].tolist() == [OPCODES[name] for name in names]
