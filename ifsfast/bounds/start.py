"""The error of a given start (docs/bounds/sweeps.md, "The recurrence")."""

import numpy as np
from numpy.typing import NDArray

from ifsfast._core import NativeModel, Net
from ifsfast.base.rounding import Floats, up
from ifsfast.bounds.cost import Cost
from ifsfast.bounds.proof import Proof
from ifsfast.measure import Measure
from ifsfast.system import System, model_of


def error_of_start(proof: Proof, net: Net, keys: NDArray[np.uint64], weights: Floats) -> float:
    """W1(ν, μ) <= ∫|x − c| dν + W1(δ_c, μ), for a net point c near the mean of ν."""
    points = net.points(keys)
    centre = net.nearest(np.average(points, axis=0, weights=weights))
    gaps = np.linalg.norm(points - net.points(np.array([centre], np.uint64)), axis=1)
    spread = float(np.average(gaps, weights=weights)) + 2 * net.point_error
    return up(spread + NativeModel(proof.lowered).start_error(proof.contraction, net, centre))


def error_of_result(result: Measure, system: System, move: Cost | None) -> float:
    """At least W1(ν, μ) by an earlier result's own bound, after any move to another net."""
    # With Markov switching every state starts here, and the bound is for their mixture alone.
    if result.system != system or result.certificate.is_conditional or model_of(system).switches:
        return np.inf
    known = result.error_bound + result.grid._net.point_error
    return up(known + (move.moved + move.rounding if move else 0))
