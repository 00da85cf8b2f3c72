from ifsfast._core import Contraction, Net
from ifsfast.engine._sweep import Cost, Engine

TUPLES: int
COARSENED: int
CONVOLVED: int

class Schedule:
    """So many steps on the net; or to a tolerance on its box; or to convergence on it."""

    sweeps: int
    def __init__(
        self,
        engine: Engine,
        contraction: Contraction,
        start_error: float,
        net: Net,
        *,
        method: int,
        sets: bool,
        steps: int | None = None,
        tolerance: float | None = None,
    ) -> None: ...
    def next(self) -> Net | None:
        """The net of the next sweep, or None at the end."""
    def record(self, cost: Cost, atoms: int) -> None: ...
    def progress(self, within: float) -> float: ...
    def bound(self, net: Net) -> tuple[float, float, float, float]:
        """The bound for a result on this net, then its start, projection and rounding terms."""
