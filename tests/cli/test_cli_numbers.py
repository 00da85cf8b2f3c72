"""The commands that print proven digits."""

import json
import re
import shlex
from decimal import Decimal
from fractions import Fraction

import pytest

from ifsfast.analysis.enclosure import NOTHING
from ifsfast.cli import main

SINE_MEAN = Fraction("0.66385605206762839349930580624976600606502458363792")
THIRDS = "--map x/3 --map 'x/3 + 2/3'"


@pytest.fixture
def run(capsys):
    def call(command, status=0):
        assert main(shlex.split(command)) == status
        return capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("command", "truth", "least_places"),
    [
        ("integrate sine x --tol 1e-30", SINE_MEAN, 29),
        ("integrate sine --tol 1e-3 -x", -SINE_MEAN, 2),
        (f"integrate {THIRDS} 'x^2/3'", Fraction(1, 8), 3),
        (f"integrate {THIRDS} '1e30*x/3'", Fraction(10**30, 6), -16),
        ("integrate cantor --cdf 1/4", Fraction(1, 3), 11),
        ("integrate cantor --cdf -1", 0, 0),
        ("solve cantor --grid 8 --quantile 1/2", Fraction(1, 3), 11),
        ("dimension --map x/8 --map 'x/8 + 1' --tol 1e-25", Fraction(1, 3), 24),
    ],
)
def test_every_printed_digit_is_right(run, command, truth, least_places):
    ((digits, error),) = re.findall(r"(\S+) \+/- (\S+)", run(command).out)
    places = -Decimal(digits).as_tuple().exponent
    assert abs(Fraction(digits) - truth) <= min(Fraction(error), Fraction(10) ** -places)
    assert places >= least_places


@pytest.mark.parametrize("tol", ["1e-3", "7e-4", "1e-4"])
def test_the_printed_error_meets_tol(run, tol):
    out = run(f"integrate fern 'y > 5' --tol {tol}").out
    ((digits, error),) = re.findall(r"(\S+) \+/- (\S+)", out)
    assert abs(float(digits) - 0.649912) - 1e-6 <= float(error) <= float(tol)


def test_json_carries_every_digit_as_text(run):
    report = json.loads(run("integrate sine x 'x*I' --tol 1e-40 --json").out)
    for entry, key in zip(report["integrals"], ("value", "imag"), strict=True):
        assert abs(Fraction(entry[key]) - SINE_MEAN) <= entry["error"] <= 1e-40
    report = json.loads(run("dimension tetrahedron --of measure --json").out)
    assert abs(Fraction(report["value"]) - 2) <= report["error"] <= 1e-12


def test_a_dimension_with_no_result_is_a_failure(capsys, monkeypatch):
    monkeypatch.setattr("ifsfast.analysis.dimension.theorems.moran_root", lambda *_: NOTHING)
    assert main(["dimension", "cantor"]) == 1
    captured = capsys.readouterr()
    assert not captured.out and "error: " in captured.err


def test_no_digits_without_a_proof(run):
    out, err = run("integrate cantor 1/x")
    assert not re.search(r"\d\.\d", out) and "unproven" in out and "near (0)" in err
    assert "at most 1.8349" in run("dimension fern", 1).err
    assert "nothing is asked" in run("integrate cantor", 1).err
    assert "on the line" in run("solve fern --cdf 1", 1).err


def test_solve_says_why_an_integral_has_no_bound(run):
    out, err = run(
        "solve --map 'x/2 + w' --noise 'w=normal(0, 1)' --grid 99 --integrate 'exp(x^2)' --json"
    )
    (entry,) = json.loads(out)["integrals"]
    assert entry["error"] is None and "grow too fast" in entry["reason"] in err


def test_very_small_and_very_large_numbers_have_an_exponent(run):
    out = run("integrate cantor '2e-30*x/3' '2e30*x/3' 'x/3' --tol 1e-40").out
    small, large, plain = re.findall(r"= (\S+) \+/-", out)
    assert re.fullmatch(r"3\.3+e-31", small) and re.fullmatch(r"3\.3+[34]e\+29", large)
    assert re.fullmatch(r"0\.16+7", plain)
