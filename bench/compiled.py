"""Baselines in other languages, compiled on first use and called in this process."""

import ctypes
import shutil
import subprocess
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
BUILD = HERE.parent / "build" / "bench"


@cache
def library(name: str, compiler: str, *flags: str) -> ctypes.CDLL:
    if not shutil.which(compiler):
        raise SystemExit(
            f"the benchmark needs {compiler}; install it (Debian: apt install {compiler})"
        )
    source, target = HERE / name, (BUILD / name).with_suffix(".so")
    BUILD.mkdir(parents=True, exist_ok=True)
    tuning = ["-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run([compiler, source, *flags, *tuning, "-o", target], check=True)
    return ctypes.CDLL(str(target))
