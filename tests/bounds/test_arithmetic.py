"""The bounds hold whatever the floating-point environment and the compiler's flags."""

import ctypes
import platform
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import ifsfast as ifs

SSE = {"flush to zero": 0x8040, "upward": 0x4000, "toward zero": 0x6000}
ARM = {"flush to zero": 0x1000000, "upward": 0x400000, "toward zero": 0xC00000}
WINDOWS = {"flush to zero": 0x1000000, "upward": 0x200, "toward zero": 0x300}
# The bits of each mode, and the word of fenv_t that has them.
MODES, WORD = {
    ("linux", "x86_64"): (SSE, 7),
    ("linux", "aarch64"): (ARM, 0),
    ("darwin", "x86_64"): (SSE, 1),
    ("darwin", "arm64"): (ARM, 2),
    ("win32", "AMD64"): (WINDOWS, None),
}.get((sys.platform, platform.machine()), ({}, None))


def switch(bits):
    """Flips bits of the modes, and returns those that are then set."""
    every = MODES["flush to zero"] | MODES["toward zero"]
    if MODES is WINDOWS:
        control = ctypes.CDLL("ucrtbase")._control87
        return control(control(0, 0) ^ bits, every) & every
    libm, environment = ctypes.CDLL(None), (ctypes.c_uint32 * 8)()
    libm.fegetenv(environment)
    environment[WORD] ^= bits
    libm.fesetenv(environment)
    return environment[WORD] & every


@contextmanager
def mode(bits):
    switch(bits)
    try:
        yield
    finally:
        assert switch(bits) == 0, "the caller's mode was not restored"


def compute():
    system = ifs.System(["sin(x)/3 + 1e-310", "x/3 + 2/3"], ["1/3", "2/3"], domain=[(0, 1)])
    mu, plane = ifs.solve(system, tol=1e-7), ifs.iterate(ifs.gallery.get("gmn"), 300, 12, threads=2)
    return mu.points, mu.weights, mu.error_bound, plane.marginal(0).weights, plane.error_bound


@pytest.mark.parametrize("name", MODES)
def test_each_mode_really_changes_the_arithmetic(name):
    def probe(one=1.0, tiny=sys.float_info.min):
        return (one + tiny).hex(), (one - tiny).hex(), (tiny / 4 * 4).hex()

    with mode(MODES[name]):
        found = probe()
    assert found != probe()


@pytest.mark.parametrize("name", MODES)
def test_the_callers_mode_changes_nothing(name):
    with mode(MODES[name]):
        found = compute()
    np.testing.assert_equal(found, compute())


@pytest.mark.parametrize("name", MODES)
def test_a_mode_set_during_the_call_is_refused(name):
    def progress(share):
        switch(MODES[name] ^ switch(0))

    with pytest.raises(ifs.UnprovenError, match="not plain IEEE"):
        ifs.iterate(ifs.gallery.get("cantor"), 100, 5, progress=progress)
    assert switch(0) == 0


@pytest.mark.parametrize("flag", ["-ffast-math", "-funsafe-math-optimizations", "-Ofast"])
@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs a native compiler"
)
def test_unsafe_flags_are_overridden_or_refused(root, tmp_path, flag):
    (tmp_path / "main.c").write_text(
        '#include "proof/arithmetic.h"\nint main(void) { return !ifs_arithmetic_is_sound(); }'
    )
    files = ["proof/arithmetic.c", *(root / "csrc/runtime").glob("*.c")]
    command = ["cc", tmp_path / "main.c", *files, "-I.", "-Iinclude", "-o", tmp_path / "try", flag]

    def is_sound(*flags):
        built = subprocess.run([*command, *flags, "-lm"], cwd=root / "csrc", capture_output=True)
        return not built.returncode and not subprocess.run(tmp_path / "try").returncode

    lines = (root / "csrc/flags.txt").read_text().splitlines()
    assert not is_sound()
    assert is_sound("-O3", *(line for line in lines if line.startswith("-")))
