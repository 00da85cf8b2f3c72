"""`iterate` against other programs that do the very same sweeps."""

from collections.abc import Callable
from functools import partial
from typing import Any

import baselines
import fortran
import numpy as np
import pytest
from conftest import Race, milliseconds, with_peak

import ifsfast as ifs
from ifsfast.system import model_of, rebuilt

THIRDS = [1 / 3, 1 / 3], [0, 2 / 3]
SINE = [1 / 6, 1 / 3], [1 / 4, 2 / 3]
PLANE = {"Fortran": fortran.plane, "NumPy": baselines.numpy_plane, "SciPy": baselines.scipy_plane}


def compare(
    race: Race, case: str, ours: Callable[[], Any], theirs: Callable[[], Any], **row: Any
) -> None:
    mu, peak = with_peak(ours)
    other = theirs()
    cells, weights = (
        other if isinstance(other, tuple) else (np.flatnonzero(other), other[other > 0])
    )
    order = np.argsort(cells)
    np.testing.assert_array_equal(np.ravel_multi_index(mu._cells().T, mu.grid.shape), cells[order])
    np.testing.assert_allclose(mu.weights, weights[order], rtol=1e-9)
    mine, base = race.against(ours, theirs, row["rounds"])
    per_atom = f" ({peak / len(mu):.0f} B/atom)" if len(mu) > 10**5 else ""
    race.report(
        "Same work",
        {
            "`iterate`": case,
            "ifsfast": milliseconds(mine),
            "Baseline": f"{row['baseline']} {milliseconds(base)}",
            "Ratio": f"{base / mine:.1f}×",
            "Peak memory": f"{peak / 1e6:.0f} MB{per_atom}",
            "Published": row["published"],
        },
    )


@pytest.mark.parametrize(
    ("name", "n", "steps", "threads", "baseline", "published", "rounds"),
    [
        ("gmn", 256, 15, 2, "Fortran", "0.56 s", 30),
        ("gmn", 512, 15, 2, "Fortran", "1.76 s", 30),
        ("gmn", 1024, 15, 1, "Fortran", "5.56 s", 30),
        ("gmn", 1024, 15, 2, "Fortran", "5.56 s", 30),
        ("gmn", 1024, 15, 2, "NumPy", "", 8),
        ("gmn", 1024, 15, 2, "SciPy", "", 8),
        ("gmn", 4096, 15, 2, "Fortran", "", 5),
        ("gifs-planar", 128, 12, 2, "Fortran", "", 10),
    ],
)
def test_plane(race, name, n, steps, threads, baseline, published, rounds):
    system = ifs.gallery.get(name)
    arrays = model_of(system).arrays()
    compare(
        race,
        f"{name}, {n}², {steps}" + ", one thread" * (threads == 1),
        partial(ifs.iterate, system, n, steps, threads=threads),
        partial(PLANE[baseline], arrays.coefficients, arrays.probabilities, n, steps),
        baseline=baseline,
        published=published,
        rounds=rounds,
    )


@pytest.mark.parametrize(
    ("name", "p", "n", "steps", "published"),
    [
        ("cantor-biased", ["1/3", "2/3"], 50_000, 10, "1.9 s"),
        ("sine", ["1/7", "6/7"], 200_000, 10, "5.8 s for both"),
        ("sine", ["1/2", "1/2"], 200_000, 10, "5.8 s for both"),
        ("sine", ["1/3", "2/3"], 3_200_000, 20, "0.569 s"),
    ],
)
def test_line(race, name, p, n, steps, published):
    system = rebuilt(ifs.gallery.get(name), probabilities=p)
    maps = SINE if name == "sine" else THIRDS
    compare(
        race,
        f"{name}, p₁ = {p[0]}, {n:,}, {steps}",
        partial(ifs.iterate, system, n, steps, threads=2),
        partial(fortran.line, name == "sine", *maps, system.probabilities, n, steps),
        baseline="Fortran",
        published=published,
        rounds=200,
    )


def test_hash_map(race):
    system = ifs.gallery.get("cantor-biased")
    compare(
        race,
        "cantor-biased, 2³², 24",
        partial(ifs.iterate, system, 2**32, 24, threads=2),
        partial(baselines.numpy_sparse_line, *THIRDS, system.probabilities, 2**32, 24),
        baseline="NumPy",
        published="",
        rounds=5,
    )
