from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ifsfast.base.rounding import Floats
from ifsfast.model.lowered import Lowered

_Box: TypeAlias = tuple[tuple[float, float], ...]

VERSION: str
MAX_DIM: int
MAX_ORDER: int
MAX_MAPS: int
UNIT: float
UP: float
TINY: float
CALLBACK_ULPS: int
OPCODES: dict[str, int]

def check_domain(domain: _Box, name: str = ...) -> None: ...
def memory_limit() -> float:
    """The default max_memory."""

def cpu_paths() -> list[str]:
    """The kernel paths that this CPU has, widest first."""

def run_program(path: str, code: NDArray[np.int32], registers: Floats) -> None:
    """Runs a compiled program in place, on a row a register. It lets tests reach the kernels."""

def norms(matrices: Floats) -> Floats:
    """At least the spectral norm of each matrix."""

def normalise(p: Floats, x: Floats | None = None) -> None:
    """Checks and normalises each column of probabilities; x holds the tuples, for messages."""

class Arithmetic:
    """Sets the floating-point environment that the bounds assume, and checks it on leaving."""

    def __enter__(self) -> None: ...
    def __exit__(self, *error: object) -> None: ...

def check_chain_size(maps: int, order: int) -> None: ...
def check_transitions(matrix: Floats) -> bytes:
    """Raises unless it is stochastic, with one closed class. Returns a flag for each member."""

def check_state(recurrent: bytes | None, state: int) -> None: ...

class Net:
    domain: _Box
    shape: tuple[int, ...]
    steps: tuple[float, ...]
    endpoints: bool
    diameter: float
    point_error: float
    def __init__(self, domain: _Box, shape: Sequence[int], endpoints: bool = False) -> None: ...
    def nearest(self, point: Floats | None = None) -> int:
        """The key of the cell that holds the point, by default the centre."""
    def keys(self, cells: NDArray[np.int64]) -> NDArray[np.uint64]: ...
    def cells(self, keys: NDArray[np.uint64]) -> NDArray[np.int64]: ...
    def points(self, keys: NDArray[np.uint64]) -> Floats: ...

class NativeModel:
    """For one thread's use: it holds what a callable raised."""

    domain_slack: float
    def __init__(self, lowered: Lowered) -> None: ...
    def check_images(self, j: int, x: Floats, y: Floats, p: Floats | None) -> None:
        """Raises if an image y of a tuple x is not finite, or leaves the domain with p above 0."""
    def find_frame(self) -> Frame: ...
    def affine_norms(self) -> list[list[float]]: ...
    def affine_error(self, j: int, x: Floats) -> float:
        """At least the error of computing affine map j at a tuple of these magnitudes."""
    def affine_contraction(self) -> Contraction: ...
    def switching_contraction(self, slopes: Floats) -> Contraction:
        """For a model with states, from a bound on the slope of each map."""
    def start_error(self, contraction: Contraction, net: Net, key: int) -> float: ...

class Frame:
    """A tight box, and whether the attractor is bounded."""

    box: _Box
    bounded: bool

class Contraction:
    arguments: tuple[float, ...]
    after: tuple[float, ...]  # L_1, L_2, ...
    period: int
    gain: float
    rate: float
    def __init__(self, arguments: Sequence[float], after: Sequence[float]) -> None: ...
