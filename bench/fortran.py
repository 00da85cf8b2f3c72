"""The Fortran baseline, compiled on first use and called in this process."""

import ctypes
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np

SOURCE = Path(__file__).with_name("paper.f90")
BUILD = SOURCE.parents[1] / "build" / "bench"


@cache
def library() -> ctypes.CDLL:
    if not shutil.which("gfortran"):
        raise SystemExit("the benchmark needs gfortran; install it (Debian: apt install gfortran)")
    target = BUILD / "paper.so"
    if not target.exists() or target.stat().st_mtime < SOURCE.stat().st_mtime:
        BUILD.mkdir(parents=True, exist_ok=True)
        flags = ["-std=f95", "-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["gfortran", *flags, SOURCE, "-o", target], check=True)
    return ctypes.CDLL(str(target))


def call(name: str, *arguments: int | np.ndarray) -> None:
    getattr(library(), name + "_")(
        *(
            ctypes.byref(ctypes.c_int(a)) if isinstance(a, int) else ctypes.c_void_p(a.ctypes.data)
            for a in arguments
        )
    )


def plane(rows: np.ndarray, p: np.ndarray, n: int, steps: int) -> np.ndarray:
    """Dense weights for affine maps of the unit square, given as maps × 2 × (2m + 1)."""
    nu = np.empty((n, n))
    call("plane_ifs" if rows.shape[2] == 3 else "plane_gifs", n, steps, len(p), rows, p, nu)
    return nu


def line(
    sine: bool, a: list[float], b: list[float], p: list[float], n: int, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cells, in no order, and their weights."""
    cells, weights, atoms = np.empty(n, np.int32), np.empty(n), np.zeros(1, np.int32)
    call("line_ifs", n, steps, int(sine), *np.array([a, b, p]), np.zeros(n), cells, weights, atoms)
    return cells[: atoms[0]], weights[: atoms[0]]
