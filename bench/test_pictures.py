"""The time to a clean picture, beside a tuned chaos game."""

import ctypes
from functools import partial

import numpy as np
import pytest
from compiled import library
from conftest import milliseconds

import ifsfast as ifs
from ifsfast.system import model_of, rebuilt

GOAL = 0.01  # total variation
REFERENCE_POINTS = 3 * 10**9


def chaos_game(system: ifs.System, side: int, points: float, seed: int) -> np.ndarray:
    arrays, (lo, hi) = model_of(system).arrays(), np.array(system.domain).T
    matrices, scale = arrays.coefficients[:, :, :2], side / (hi - lo)
    rows, limits = np.zeros((4, 2, 3), np.float32), np.full(4, 2**32 - 1, np.uint32)
    rows[: len(system), :, :2] = scale[:, None] * matrices / scale
    rows[: len(system), :, 2] = scale * (matrices @ lo + arrays.coefficients[:, :, 2] - lo)
    rows[len(system) :] = rows[len(system) - 1]
    limits[: len(system) - 1] = np.cumsum(arrays.probabilities)[:-1] * 2**32
    counts = np.zeros((side, side), np.uint32)
    play = library("chaos.c", "gcc").play
    play(rows.ctypes, limits.ctypes, side, ctypes.c_int64(int(points)), seed, counts.ctypes)
    return counts / counts.sum()


def variation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.abs(a - b).sum() / 2)


@pytest.mark.parametrize(
    ("name", "side"), [("fern", 256), ("gmn", 1024), ("dragon", 512), ("maple-leaf", 512)]
)
def test_time_to_a_clean_picture(race, name, side):
    system = rebuilt(ifs.gallery.get(name), domain=None)
    reference = chaos_game(system, side, REFERENCE_POINTS, 1)
    ours = partial(ifs.solve, system, grid=side, antialias=True, threads=1)
    error = variation(ours().to_dense(), reference)
    # The chaos game's error falls as one over the root of its points, the reference's included.
    pilot = 5 * 10**7
    spread = variation(chaos_game(system, side, pilot, 2), reference) ** 2
    points = spread / (1 / pilot + 1 / REFERENCE_POINTS) / GOAL**2
    mine, base = race.against(ours, partial(chaos_game, system, side, points, 3), 3)
    race.report(
        "Pictures",
        {
            "`solve(antialias=True)`": f"{name}, {side}²",
            "ifsfast": milliseconds(mine),
            "Total variation": f"{error:.4f}",
            f"Chaos game to {GOAL}": f"{points:.1e} points: {milliseconds(base)}",
            "Ratio": f"{base / mine:.1f}×",
        },
    )
