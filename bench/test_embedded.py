"""The C library against the Python package."""

import ctypes
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from compiled import library
from conftest import milliseconds

import ifsfast as ifs
from ifsfast.system import model_of


@pytest.mark.parametrize(
    ("name", "tol"),
    [("gifs-line", 1e-5), ("gifs-line", 1e-6), ("gifs-planar", 1e-3), ("gmn", 3e-4)],
)
def test_c_against_python(race, name, tol):
    include, system, atoms = ifs.get_include(), ifs.gallery.get(name), ctypes.c_size_t()
    archive = Path(include).parent / "lib/libifsfast.a"
    solve = library("embedded.c", "gcc", f"-I{include}", str(archive), "-pthread", "-lm").solve
    solve.restype = ctypes.c_double
    lowered = model_of(system).arrays()
    rows, (lo, hi) = lowered.coefficients, np.array(system.domain).T
    arrays = (
        a.copy().ctypes for a in (rows[..., :-1], rows[..., -1], lowered.probabilities, lo, hi)
    )
    sizes = system.dim, system.order, len(system)
    in_c = partial(solve, *sizes, *arrays, ctypes.c_double(tol), ctypes.byref(atoms))
    in_python = partial(ifs.solve, system, tol=tol, threads=2)
    assert in_c() <= tol and atoms.value == pytest.approx(len(in_python()), rel=0.05)
    mine, base = race.against(in_c, in_python, 7)
    race.report(
        "From C",
        {
            "`ifsfast_solve`": f"{name}, tol={tol:g}",
            "C": milliseconds(mine),
            "Python": milliseconds(base),
            "Ratio": f"{base / mine:.2f}×",
        },
    )
