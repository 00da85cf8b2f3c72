"""The constants of a system with noise (docs/bounds/noise.md)."""

import math
from dataclasses import replace

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import up
from ifsfast.bounds.facts import Proof, no_proof, not_contracting
from ifsfast.bounds.noise.averages import NoisyMaps
from ifsfast.bounds.noise.slopes import NoiseSlopes, slopes_of
from ifsfast.bounds.probabilities import arrays_of
from ifsfast.certificate import ARITHMETIC, NOTE
from ifsfast.model.lowered import Lowered
from ifsfast.model.noisy import lifted, swept_parts
from ifsfast.model.record import Model

_SOURCE = "the mean, over the maps and the noise, of the slopes' enclosures"
_AFFINE_SOURCE = "the probability-weighted mean of the spectral norms of the matrices"
_DISCRETE = f"{NOTE}the term projection includes making the noise discrete, and its tails"
_TAIL_UNBOUNDED = "the effect of the noise's tail cannot be bounded"


def _of_affine(model: Model) -> _core.Contraction:
    """Two orbits that share their noise differ as they would without it."""
    lowered = arrays_of(model)
    kept = [*range(model.order * model.dim), -1]
    quiet = replace(
        lowered,
        coefficients=lowered.coefficients.take(kept, axis=2),
        radii=None if lowered.radii is None else lowered.radii.take(kept, axis=2),
    )
    return _core.NativeModel(quiet).affine_contraction()


def _of_formulas(model: Model) -> _core.Contraction | None:
    """The constants on the domain. None if only the noise's tails stand in their way."""
    constants = {}
    for j, part in swept_parts(model).items():
        maps = NoisyMaps(part, model.domain)
        with np.errstate(all="ignore"):
            bulk, tails = np.transpose([maps.constant(i) for i in range(model.order)])
        if bulk.max() < math.inf and tails.max() == math.inf:
            return None
        constants[j] = up(bulk + tails).tolist()
    if not model.switches:
        return _core.Contraction(constants[None], [up(sum(constants[None]))])
    slopes = np.array([constants.get(j, [0.0])[0] for j in range(len(model.maps))])
    return _core.NativeModel(arrays_of(model)).switching_contraction(slopes)


def _why_no_slope(slopes: NoiseSlopes) -> str:
    for drawn, slope in zip(slopes.model.noise, slopes.table.max(axis=1), strict=True):
        if slope == math.inf:
            bounded = drawn.law == "uniform"
            what = "the noise's effect cannot be bounded" if bounded else _TAIL_UNBOUNDED
            return f"{what}, as no bound was found on the maps' slope in {drawn.name}"
    return ""


def with_noise(model: Model, rounded: tuple[Lowered, str], where: list[str]) -> Proof:
    """The proof from constants on the model's domain, for grids in that of the lowered system.

    On all of space, its overhang is the part that comes from the noise's tails.
    """
    lowered, obstacle = rounded
    found = _of_formulas(model) if lowered.program else _of_affine(model)
    if found is None:
        reason = f"{_TAIL_UNBOUNDED}, as a map's slope may grow too fast with the noise"
        return no_proof(lowered, reason)
    if not found.period:
        return no_proof(lowered, not_contracting([found.after[0]], [], sets=False))
    slopes = slopes_of(model, lowered.domain)
    if reason := next(filter(None, map(_why_no_slope, slopes.values())), obstacle):
        return no_proof(lowered, reason)
    # A plan coarsens the arguments that have a constant: neither the noise's nor a chain's states.
    own = () if model.switches else found.arguments
    contraction = _core.Contraction(
        [*own, *[math.inf] * (lifted(model).order - len(own))], found.after
    )
    beyond = max(part.beyond_bulk() for part in slopes.values())
    overhang = 0.0 if model.is_bounded else up(contraction.gain * beyond)
    source = _SOURCE if lowered.program else _AFFINE_SOURCE
    return Proof(
        replace(lowered, overhang=overhang),
        contraction,
        source + ", in the worst state of the chain" * model.switches,
        (ARITHMETIC, _DISCRETE, *where),
        support=model.domain if model.is_bounded else None,
        noise=slopes,
        model=model.on(model.domain),  # a copy, as the model caches the proof
    )
