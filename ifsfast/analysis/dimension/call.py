"""The public call."""

from typing import Literal

from ifsfast.analysis.effort import Effort
from ifsfast.analysis.enclosure import estimates
from ifsfast.analysis.estimate import Estimate
from ifsfast.base.rounding import proven_arithmetic
from ifsfast.engine.progress import ProgressOption
from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.model.kinds import refusal, require_kind
from ifsfast.system import System, model_of, restore


@proven_arithmetic
def dimension(
    system: System,
    *,
    of: Literal["attractor", "measure"] = "attractor",
    kind: Literal["hausdorff", "affinity"] = "hausdorff",
    tol: float | None = None,
    assume_separated: bool = False,
    max_memory: int | None = None,
    progress: ProgressOption = False,
) -> Estimate:
    """The Hausdorff dimension of the attractor or of the measure, or its affinity dimension.

    Parameters
    ----------
    system : System
        An IFS of one of these kinds: similarities, in any dimension; formulas on the line or the
        plane that preserve angles (conformal maps); affine maps of the plane; or all the inverse
        branches of z^n + c, for a Julia set. The first two kinds may have `transitions`.
    of : {"attractor", "measure"}
        Whose dimension to compute. For the attractor every map counts, even one of probability 0.
    kind : {"hausdorff", "affinity"}
        The affinity dimension is defined for affine maps, and can be computed even if their images
        overlap. It is an upper bound on the Hausdorff dimension, and may exceed the dimension of
        the space. For similarities it is also called the similarity dimension, and for a measure
        the Lyapunov dimension.
    tol, max_memory, progress
        As for `integrate`.
    assume_separated : bool, optional
        Most formulas for the Hausdorff dimension need the open set condition, which says that the
        images of the maps at most touch. By default ifsfast must prove it. If this is true, the
        condition is taken on trust, and listed in the result's `assumptions`.

    Returns
    -------
    Estimate

    Raises
    ------
    UnprovenError
        If the theorem that would give the dimension has a hypothesis that cannot be proven. The
        message names it, and gives an upper bound that does hold.
    LimitError
        If `tol` is out of reach.

    Examples
    --------
    >>> round(ifs.dimension(ifs.gallery.get("sierpinski")).value, 10)
    1.5849625007
    >>> round(ifs.dimension(ifs.gallery.get("minkowski"), of="measure").value, 10)
    0.8747163051
    """
    from ifsfast.analysis.dimension import theorems  # which loads python-flint

    model = model_of(system)
    if not isinstance(kind, str) or kind not in ("hausdorff", "affinity"):
        raise InvalidSystemError(f"kind is {quoted(kind)}", 'give "hausdorff" or "affinity"')
    if not isinstance(of, str) or of not in ("attractor", "measure"):
        raise InvalidSystemError(f"of is {quoted(of)}", 'give "attractor" or "measure"')
    if assume_separated not in (True, False):
        raise InvalidSystemError(f"assume_separated is {quoted(assume_separated)}", "give a bool")
    with Effort(tol, max_memory, progress) as effort:
        every_map_counts = model.probabilities.constant and model.probabilities.values.all()
        if of == "attractor" and not (every_map_counts or model.transitions):
            system = restore(model.definition() | {"probabilities": None}, model.domain)
            model = model_of(system)
        if kind == "affinity":
            require_kind(model, 'dimension with kind="affinity"')
            found = theorems.upper_dimension(system, of == "measure", effort)
        elif error := refusal(model, "dimension"):  # finitely many maps still have an upper bound
            raise error if model.noise else theorems.no_formula(model, error.cause)
        else:
            found = theorems.hausdorff_dimension(system, of == "measure", assume_separated, effort)
        return estimates([found], (), effort, model.dim / 2)
