"""A sweep of a system with noise: that of a GIFS whose last arguments are discrete laws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ifsfast._core import NativeModel, Net
from ifsfast.base.rounding import Floats
from ifsfast.base.work import count_work
from ifsfast.bounds.cost import Cost, of_parts
from ifsfast.bounds.noise.discrete import DiscreteLaw, discretise
from ifsfast.bounds.noise.slopes import NoiseSlopes
from ifsfast.bounds.probabilities import arrays_of, lowered_of
from ifsfast.bounds.proof import Proof
from ifsfast.engine._iteration import FEW_FOR_FFT
from ifsfast.engine._sweep import Engine, Support
from ifsfast.errors import LimitError
from ifsfast.model.lowered import Lowered
from ifsfast.model.noise import MEANS
from ifsfast.model.noisy import added_noise
from ifsfast.symbolic.calculus import are_even
from ifsfast.symbolic.expression import uses

# How far apart the images of neighbouring atoms of the noise lie, in cells of the net. Atoms cost
# little beside an FFT, and multiply the work of a sweep of tuples.
_CONVOLVED_SPACING, _TUPLE_SPACING = 0.5, 1.0
_ATOM_BYTES = 64  # at the peak, while a discrete law is made
_ATOM_WORK = 20
_MANY_TUPLES = 1e6  # from which merging the light cells of the noise repays its time
_LEAST_CARE = 1e-9
_PADDING = DiscreteLaw("uniform", 0.0, 1.0, 1)


class NoisySweeper:
    def __init__(self, engine: Engine, lowered: Lowered, slopes: NoiseSlopes, care: float) -> None:
        """The noise's atoms lie 1/`care` times as far apart as the net can tell."""
        self.care = care
        self.engine, self.slopes, self.model = engine, slopes, slopes.model
        self.native = NativeModel(lowered)
        self.is_affine = not lowered.program
        # Only on all of space may the two halves of a sweep each leave the domain.
        adder = added_noise(self.model) if lowered.program and lowered.overhang else None
        self.adder = adder and NativeModel(
            replace(arrays_of(adder), domain=lowered.domain, overhang=lowered.overhang)
        )
        roots = [f for formulas in self.model.formulas() for f in formulas]
        first = self.model.order * self.model.dim
        variables = range(first, first + len(self.model.noise))
        self.used = [bool(uses(roots) >> v & 1) for v in variables]
        self.even = [are_even(roots, v) for v in variables]
        self.convolved_spacing: float = _CONVOLVED_SPACING ** (1 / self.model.dim)

    def _laws(self, slopes: Floats, net: Net, spacing: float) -> list[DiscreteLaw]:
        """As fine as the net can tell. With no slope to go by, about as many as it has a side."""
        reach, laws = spacing * max(net.steps) / self.care, []
        for k, slope in enumerate(slopes.tolist()):
            step = reach / max(slope, reach) if slope < math.inf else 1 / max(net.shape)
            law = discretise(self.model.noise[k].law, step, rate=self.slopes.rates[k])
            laws.append((law.folded() if self.even[k] else law) if self.used[k] else _PADDING)
        return laws

    def _product(self, axes: Sequence[DiscreteLaw]) -> Support:
        """The product of some discrete laws, as one argument."""
        axes = [*axes, *[_PADDING] * (self.model.dim - len(axes))]
        atoms = math.prod(float(axis.count) for axis in axes)
        if not self.engine.fits(_ATOM_BYTES * atoms):
            raise LimitError(
                f"the noise needs {atoms:.3g} points, which do not fit the memory limit of "
                f"{self.engine.memory_limit / 1e6:.3g} MB",
                "use a coarser grid or a larger tol, or raise max_memory",
            )
        count_work(_ATOM_WORK * atoms)
        net = Net(tuple((axis.lo, axis.hi) for axis in axes), [axis.count for axis in axes])
        units = net.keys(np.eye(len(axes), dtype=np.int64))
        cells, masses = zip(*(axis.atoms() for axis in axes), strict=True)
        keys = reduce(np.add.outer, map(np.multiply, cells, units))
        weights = reduce(np.multiply.outer, masses)
        return self.engine.support(net, keys.ravel(), weights.ravel())

    def packed(self, laws: Sequence[DiscreteLaw]) -> list[Support]:
        """The noise's arguments, from a discrete law for each variable."""
        dim = self.model.dim
        return [self._product(laws[k : k + dim]) for k in range(0, len(laws), dim)]

    def sweep(
        self, arguments: Sequence[Support], net: Net, projection: int, convolved: bool
    ) -> tuple[Support, Cost]:
        """Ignores any arguments in the places of the noise."""
        own = arguments[: self.model.order]
        slopes = self.slopes.mean([(support.net, *support.arrays()) for support in own])
        laws = self._laws(slopes, net, _TUPLE_SPACING)
        tuples = math.prod(map(len, own)) * math.prod(axis.count for axis in laws)
        if self.adder and tuples > FEW_FOR_FFT:
            means = [MEANS[z.law] for z in self.model.noise]
            still = self.packed([DiscreteLaw("uniform", m - 0.5, m + 0.5, 1) for m in means])
            half, first = self.engine.sweep(self.native, [*own, *still], net, projection)
            laws = self._laws(slopes, net, self.convolved_spacing)
            result, second = self.engine.convolve(
                self.adder, [half, *self.packed(laws)], net, projection
            )
            return result, self.slopes.with_discrete_laws(
                of_parts([first, second], net, False), slopes, laws
            )
        run: Callable[..., tuple[Support, Cost]] = self.engine.sweep
        if self.is_affine and (convolved or tuples > FEW_FOR_FFT):
            run, laws = self.engine.convolve, self._laws(slopes, net, self.convolved_spacing)
        elif tuples > _MANY_TUPLES:
            laws = [replace(law, merged=law.law != "uniform") for law in laws]
        result, cost = run(self.native, [*own, *self.packed(laws)], net, projection)
        return result, self.slopes.with_discrete_laws(cost, slopes, laws)


def sweepers_of(engine: Engine, proof: Proof) -> dict[int | None, NoisySweeper]:
    """One for each of the system's `swept_parts`; none without noise."""
    whole = proof.lowered
    shared = {name: getattr(whole, name) for name in ("domain", "map_error", "overhang")}

    def sweeper(j: int | None, part: NoiseSlopes) -> NoisySweeper:
        if j is None or whole.state_probabilities is None:
            return NoisySweeper(engine, whole, part, 1)
        # A map's error counts only as much as its largest probability in any state.
        share = len(proof.noise) * whole.state_probabilities[:, j].max()
        care = min(1, max(math.sqrt(share), _LEAST_CARE))
        return NoisySweeper(engine, replace(lowered_of(part.model), **shared), part, care)

    return {j: sweeper(j, part) for j, part in proof.noise.items()}
