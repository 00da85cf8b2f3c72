"""The proof for a system with noise (docs/bounds.md, "Noise")."""

import math
from dataclasses import replace

import numpy as np

from ifsfast import _core
from ifsfast.base.rounding import up
from ifsfast.bounds.facts import MEASURED_EDGE, Proof, no_proof, not_contracting, unique_in
from ifsfast.bounds.noise.averages import NoisyMaps
from ifsfast.bounds.noise.discrete import BULK, exponential_tail
from ifsfast.bounds.noise.slopes import NoiseSlopes
from ifsfast.bounds.probabilities import arrays_of, lowered_of
from ifsfast.bounds.roundoff import evaluation_errors
from ifsfast.certificate import ARITHMETIC, NOTE
from ifsfast.grid import Box
from ifsfast.model.kinds import refusal
from ifsfast.model.lowered import Lowered
from ifsfast.model.noisy import lifted
from ifsfast.model.record import Model
from ifsfast.regions.boxes import all_of_space
from ifsfast.regions.verify import MARGINS, kept_boxes

_MARGINS = (*MARGINS, 3e-2)  # trial orbits seldom reach the ends of a noisy support
_GOOD_GAIN = 4  # on all of space; a box could not better the bound by much
_SOURCE = "the mean, over the maps and the noise, of the slopes' enclosures"
_AFFINE_SOURCE = "the probability-weighted mean of the spectral norms of the matrices"
_DISCRETE = f"{NOTE}the term projection includes making the noise discrete, and its tails"
_TAIL_UNBOUNDED = "the effect of the noise's tail cannot be bounded"


def _contraction(model: Model, arguments: list[float], after: list[float]) -> _core.Contraction:
    """The noise's arguments have no constant, so that no plan coarsens them."""
    return _core.Contraction(arguments + [math.inf] * (lifted(model).order - model.order), after)


def _of_affine(model: Model) -> _core.Contraction:
    """Two orbits that share their noise differ as they would without it."""
    lowered = arrays_of(model)
    kept = [*range(model.order * model.dim), -1]
    quiet = replace(
        lowered,
        coefficients=lowered.coefficients.take(kept, axis=2),
        radii=None if lowered.radii is None else lowered.radii.take(kept, axis=2),
    )
    found = _core.NativeModel(quiet).affine_contraction()
    return _contraction(model, list(found.arguments), list(found.after))


def _of_formulas(model: Model, box: Box) -> tuple[_core.Contraction | None, str]:
    """The constants on the box, or why there are none."""
    maps = NoisyMaps(model, box)
    if not maps.are_defined():
        return None, "a map was not shown to have a value for every point and all noise"
    bulk, tails = zip(*map(maps.constant, range(model.order)), strict=True)
    if max(bulk) < math.inf and max(tails) == math.inf:
        return (
            None,
            f"{_TAIL_UNBOUNDED}, as a map's slope may grow too fast with the noise",
        )
    arguments = [up(a + b) for a, b in zip(bulk, tails, strict=True)]
    found = _contraction(model, arguments, [up(sum(arguments))])
    return (found, "") if found.period else (None, not_contracting([found.after[0]], [], False))


def _map_error(maps: NoisyMaps) -> float:
    """At least the error of evaluating a map at a net point and at an atom of the noise."""
    model = maps.model
    bulk = [BULK[drawn.law] for drawn in model.noise]
    point_error = max(_core.Net(box, [1] * len(box)).point_error for box in [maps.box, *zip(bulk)])
    lo, hi = np.array([*maps.box * model.order, *bulk]).T
    errors = evaluation_errors(maps.roots, lo, hi, point_error)
    return up(float(errors.reshape(-1, model.dim).sum(axis=1).max()))


def _failure(model: Model, lowered: Lowered, reason: str) -> Proof:
    slopes = NoiseSlopes(model, *NoisyMaps(model, model.domain).noise_slopes())
    return replace(no_proof(lowered, reason), noise=slopes)


def _with_errors(
    model: Model, contraction: _core.Contraction, kept: Box | None, on_space: bool
) -> Proof:
    """Adds the noise's slopes, the rounding and, on all of space, the overhang."""
    maps = NoisyMaps(model, model.domain if on_space or not kept else kept)
    given = lowered_of(model)
    slopes = NoiseSlopes(model, *maps.noise_slopes())
    steepest = slopes.table.max(axis=1).tolist()
    for drawn, slope in zip(model.noise, steepest, strict=True):
        if slope == math.inf:
            what = (
                "the noise's effect cannot be bounded"
                if drawn.law == "uniform"
                else _TAIL_UNBOUNDED
            )
            cause = f"{what}, as no bound was found on the maps' slope in {drawn.name}"
            return _failure(model, given, cause)
    overhang = 0.0
    if on_space:
        beyond = sum(
            slope * (exponential_tail(z.law, rate, BULK[z.law][1]) / rate if rate else excess)
            for z, slope, rate, excess in zip(
                model.noise, steepest, slopes.rates, maps.tails, strict=True
            )
        )
        overhang = up(contraction.gain * (maps.image_radius() + beyond))
    map_error = _map_error(maps) if given.program else 0.0
    if not overhang + map_error < math.inf:
        return _failure(model, given, "a map has a jump, a pole or an overflow on the domain")
    where = MEASURED_EDGE if on_space else f"{NOTE}the maps are shown to keep a box"
    return Proof(
        replace(given, domain=maps.box, map_error=map_error, overhang=overhang),
        contraction,
        _SOURCE if given.program else _AFFINE_SOURCE,
        (ARITHMETIC, _DISCRETE, where, unique_in(None if on_space else kept, sets=False)),
        support=kept,
        noise=slopes,
    )


def prove_noisy(model: Model, sets: bool) -> Proof:
    given = lowered_of(model)
    if sets and (error := refusal(model, "attractor")):
        return no_proof(given, error)
    with np.errstate(all="ignore"):
        boxes = kept_boxes(model, model.domain, False, _MARGINS)
        kept = next((box for box, proven in boxes if proven), None)
        if not given.program:
            found = _of_affine(model)
            if not found.period:
                return _failure(model, given, not_contracting([found.after[0]], [], sets=False))
            return _with_errors(model, found, kept, on_space=True)
        wide, reason = _of_formulas(model, all_of_space(model.dim))
        if kept and not (wide and wide.gain <= _GOOD_GAIN):
            near, reason = _of_formulas(model, kept)
            if near and not (wide and wide.gain <= near.gain):
                return _with_errors(model, near, kept, on_space=False)
        if wide:
            return _with_errors(model, wide, kept, on_space=True)
        if not kept:
            reason = f"on all of space {reason}, and the maps were not shown to keep the domain"
        return _failure(model, given, reason)
