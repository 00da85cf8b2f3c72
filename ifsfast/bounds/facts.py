"""What a proof establishes, as the later stages use it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ifsfast import _core
from ifsfast.bounds.noise.slopes import NoiseSlopes
from ifsfast.certificate import NOTE
from ifsfast.errors import IFSError, UnprovenError
from ifsfast.grid import Box
from ifsfast.model.lowered import Lowered
from ifsfast.model.record import Model

FOUND_BY_ORBITS = "the measure is the one that trial orbits find; the domain may hold another"
VALID_WHERE_IT_LIVES = (
    "the probabilities, which fail in part of the domain, are valid on the support"
)
MEASURED_EDGE = f"{NOTE}the bound includes any mass that was moved to the edge of the domain"


@dataclass(frozen=True)
class Taming:
    """For a proof whose sweeps run a tamer system, which equals the user's near the support."""

    given: Lowered  # the user's
    # After so many sweeps, on a grid with at most this spacing, the two sweep alike.
    sweeps: int = 0
    spacing: float = 0.0
    box: Box | None = None  # where the two are equal, if that is one box; it may be a half-space


@dataclass(frozen=True)
class Proof:
    lowered: Lowered  # its domain, in which grids must lie, may be wider than the system's
    contraction: _core.Contraction
    source: str = ""  # where α came from
    assumptions: tuple[str, ...] = ()
    worst_case: float = math.inf  # the paper's α: the sum over arguments of the steepest map
    failure: IFSError | None = None  # why there is no contraction
    nearer: str = ""  # why a try near the support, which came nearer, failed too
    # A bounded box that holds the true support or attractor, if the proof has found one.
    support: Box | None = None
    taming: Taming | None = None
    # For each of the `swept_parts`. Then `lowered` has the noise for its last arguments.
    noise: dict[int | None, NoiseSlopes] = field(default_factory=dict)
    # For formulas: the system that sweeps run, on the set where the constants hold.
    model: Model | None = None

    @property
    def reason(self) -> str:
        """Why there is no contraction; empty if there is one."""
        return str(self.failure or "") + (self.nearer and f"; near the support, {self.nearer}")

    def require(self, hint: str) -> None:
        """Raises unless the system is proven to contract."""
        if isinstance(self.failure, UnprovenError):
            raise UnprovenError(f"no error bound can be proven: {self.reason}", hint)
        if self.failure:
            raise type(self.failure)(self.failure.cause, self.failure.hint)

    def abandoned(self, reason: str) -> "Proof":
        given = self.taming.given if self.taming else self.lowered
        return replace(no_proof(given, reason), noise=self.noise)


def no_proof(lowered: Lowered, why: str | IFSError) -> Proof:
    _, dim, width = lowered.coefficients.shape
    unknown = _core.Contraction([math.inf] * ((width - 1) // dim), [math.inf])
    failure = UnprovenError(why) if isinstance(why, str) else why.with_traceback(None)
    return Proof(replace(lowered, confined=False), unknown, failure=failure)


def unique_in(box: Box | None, sets: bool) -> str:
    """The certificate's line on the set in which the truth is the only one of its kind."""
    what = "attractor" if sets else "invariant measure"
    among = "" if sets or (box and np.isfinite(box).all()) else ", among those with a mean"
    return (
        f"{NOTE}the {what} is unique in {f'the box {list(box)}' if box else 'all of space'}{among}"
    )


def not_contracting(after: list[float], sampled: list[float], sets: bool) -> str:
    """Says how near the constants L_1, L_2, ... and the guesses at them came to 1."""
    what = "a map was not shown to contract" if sets else "contraction on average was not shown"
    nearest = f"α <= {after[0]:.4g}, not below 1"
    if len(after) > 1:
        nearest += f"; 2 to {len(after)} sweeps together at best <= {min(after[1:]):.4g}"
    elif len(sampled) > 1:
        nearest += f"; 2 to {len(sampled)} sweeps together at best about {min(sampled[1:]):.3g}"
    return f"{what} ({nearest})"
