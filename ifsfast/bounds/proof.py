"""All that is proven about a system, found once and cached on it."""

import math
from dataclasses import replace

from ifsfast import _core
from ifsfast.base.rounding import proven_arithmetic
from ifsfast.bounds.attempts import on_space
from ifsfast.bounds.facts import MEASURED_EDGE, Proof, no_proof, not_contracting, unique_in
from ifsfast.bounds.hypotheses import check_stated
from ifsfast.bounds.noise.slopes import slopes_of
from ifsfast.bounds.probabilities import lowered_of
from ifsfast.bounds.where import prove_general
from ifsfast.certificate import ARITHMETIC
from ifsfast.errors import UnprovenError
from ifsfast.model.kinds import refusal
from ifsfast.model.lowered import Lowered
from ifsfast.model.record import Model
from ifsfast.symbolic.search import total_effort

__all__ = ["Proof", "on_space", "prove"]

_TOTAL_EFFORT = 15  # about four seconds; one thorough search must fit


def prove(model: Model, sets: bool = False) -> Proof:
    """The contraction of sweeps in W1 or, for `sets`, in the Hausdorff distance."""
    return model.cached(("proof", sets), lambda: _prove(model, sets))


@proven_arithmetic
def _prove(model: Model, sets: bool) -> Proof:
    check_stated(model)
    lowered = lowered_of(model, sets)
    if sets and (error := refusal(model, "attractor")):
        return no_proof(lowered, error)
    if model.is_affine or (sets and model.has_affine_maps):
        return _affine(model, lowered)
    with total_effort(_TOTAL_EFFORT):
        proof = prove_general(model, lowered)
    # Sweeps without a bound still choose the noise's atoms by its slopes.
    return (
        replace(proof, noise=slopes_of(model, model.domain))
        if model.noise and proof.reason
        else proof
    )


def _affine(model: Model, lowered: Lowered) -> Proof:
    native, sets = _core.NativeModel(lowered), lowered.sets
    worst = sum(map(max, zip(*native.affine_norms(), strict=True)))
    kind = "largest" if sets else "probability-weighted mean"
    source = f"the {kind} of the spectral norms of the matrices"
    if model.switches:
        source, worst = f"{source}, in the worst state of the chain", math.inf
    if model.order > 1:
        source += ", summed over the arguments"
    contraction = native.affine_contraction()
    if not contraction.period:
        failure = UnprovenError(not_contracting([contraction.after[0]], [], sets))
        return Proof(lowered, contraction, failure=failure)
    return Proof(
        lowered, contraction, source, (ARITHMETIC, MEASURED_EDGE, unique_in(None, sets)), worst
    )
