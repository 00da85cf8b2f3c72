from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from ifsfast._core import Contraction, Frame, NativeModel, Net
from ifsfast.bounds.cost import Cost
from ifsfast.engine._sweep import Engine, Support
from ifsfast.grid import Box

FEW_FOR_FFT: float
FFT_BYTES_PER_ATOM: float
# From the arguments, the net and the kind of projection.
_Sweep: TypeAlias = Callable[[Sequence[Support], Net, int], tuple[Support, Cost]]
# The same, and whether the plan counts on a convolution.
_NoisySweep: TypeAlias = Callable[[Sequence[Support], Net, int, bool], tuple[Support, Cost]]

class Iteration:
    """`ifs_iteration`: sweeps, with the bound on their error."""

    sweeps: int
    is_trial: bool  # it only tests whether a goal is within reach
    clamped: bool  # whether the last sweep moved an image from outside the net
    mass: tuple[float, float]  # of the window, and its error
    def __init__(self, engine: Engine, progress: Callable[[float], object] | None) -> None: ...
    def use(self, model: NativeModel, contraction: Contraction) -> None: ...
    def sweep_noise_with(self, sweeps: Mapping[int | None, _NoisySweep]) -> None:
        """For all sweeps. With Markov switching there is one for each map, by its number."""
    def sweep_with(self, sweep: _Sweep, heavy: float) -> None:
        """For sweeps of `heavy` map evaluations or more."""
    def start(self, support: Support, error: float) -> None:
        """Uses up the support, which is within `error` of the truth."""
    def start_after(self, support: Support, inherited: float, cost: Cost) -> None:
        """The same after a sweep of this cost, which if exact would be within `inherited`."""
    def set_window(self, edge: float, mass: float, mass_error: float) -> None:
        """After a start in a window: the term for its edge, and its probability."""
    def take_steps(self, net: Net, steps: int) -> None: ...
    def stops_before_fft(self, cells: float, tolerance: float) -> bool:
        """For an own route: whether the forecast ends it, as out of reach or as a trial."""
    def step_until_repeated(self, net: Net) -> None: ...
    def solve(
        self,
        target: Net | float,
        *,
        window: Box | None,
        antialias: bool,
        given_domain: bool,
        frame: Frame | None,
        own_route: Callable[[float], bool] | None,
        prove_on: Callable[[Box], bool] | None,
    ) -> None:
        """Starts afresh, and goes to a grid or a tolerance. The arguments are `ifs_goal`'s."""
    def bound(self) -> tuple[float, dict[str, float]]:
        """The bound, and its terms by name."""
    def take_support(self) -> Support: ...
