"""The kinds of system, and the one table of the calls that refuse some of them."""

from enum import Flag, auto
from functools import reduce

from ifsfast.errors import InvalidSystemError
from ifsfast.model.record import Model


class Kind(Flag):
    """How a system may differ from an affine IFS of the line with constant probabilities."""

    PLANE = auto()  # or more dimensions
    SPACE = auto()  # three dimensions or more
    GIFS = auto()
    CURVED = auto()  # a map is not affine
    CALLABLES = auto()
    VARYING = auto()  # probabilities
    TRANSITIONS = auto()
    NOISE = auto()
    COMPLEX = auto()
    STATED = auto()  # Lipschitz constants


_WORDS = {
    Kind.PLANE: "a system that is not on the line",
    Kind.SPACE: "more than two dimensions",
    Kind.GIFS: "a GIFS",
    Kind.CURVED: "maps that are not affine",
    Kind.CALLABLES: "callables",
    Kind.VARYING: "probabilities that depend on place",
    Kind.TRANSITIONS: "transitions",
    Kind.NOISE: "noise",
    Kind.COMPLEX: "complex=True",
    Kind.STATED: "lipschitz=",
}
_NOT_MATRICES = (Kind.CURVED, Kind.VARYING, Kind.TRANSITIONS)
_FINER = "leave it out, and use a finer grid"
_NO_ZOOM = Kind.NOISE, Kind.GIFS, Kind.CURVED | Kind.CALLABLES
_ALONG_ORBITS = "average the slopes' logarithms along chaos_game"
# For each call, the kinds that it refuses, and the hint. A key of two kinds means both together.
REFUSALS: dict[str, dict[Kind, str]] = {
    "System": {
        Kind.NOISE | Kind.COMPLEX: "write the maps' real and imaginary parts out",
        Kind.NOISE | Kind.CALLABLES: "write them as text",
        Kind.NOISE | Kind.VARYING: "give numbers, which depend neither on place nor on the noise",
        Kind.NOISE | Kind.STATED: "leave lipschitz= out, as the formulas' constants are proven",
    },
    "attractor": {Kind.NOISE: "use solve, which gives its measure"},
    "solve with window=": dict.fromkeys((*_NO_ZOOM, Kind.VARYING), _FINER),
    "attractor with window=": dict.fromkeys(_NO_ZOOM, _FINER),
    "executor=": {Kind.NOISE: "leave it out"},
    "cdf or quantile": {Kind.PLANE: 'integrate a condition instead, such as "x <= 1/2"'},
    "moments": dict.fromkeys((Kind.CURVED, Kind.VARYING), "use cubature or integrate"),
    "cubature": {
        Kind.NOISE: "use integrate, or the points and weights of solve",
        Kind.TRANSITIONS: "use moments or integrate",
    },
    "lyapunov": {
        **dict.fromkeys(
            (Kind.SPACE, Kind.GIFS, *(Kind.PLANE | kind for kind in _NOT_MATRICES)),
            "give an IFS on the line, or an affine one of the plane with constant probabilities",
        ),
        **dict.fromkeys((Kind.NOISE, Kind.TRANSITIONS | Kind.CURVED), _ALONG_ORBITS),
    },
    "dimension": {
        Kind.NOISE: "give one whose maps are finitely many",
        **dict.fromkeys((Kind.GIFS, Kind.CALLABLES), "give an IFS of formulas"),
    },
    'dimension with kind="affinity"': dict.fromkeys(
        (Kind.NOISE, Kind.GIFS, Kind.CURVED, Kind.CALLABLES), "give an IFS of affine maps"
    ),
    "extension": {
        Kind.GIFS | Kind.NOISE: "write the shift out as an IFS",
        Kind.GIFS | Kind.COMPLEX: "write its real and imaginary parts out",
    },
}


def kind_of(model: Model) -> Kind:
    found = {
        Kind.PLANE: model.dim > 1,
        Kind.SPACE: model.dim > 2,
        Kind.GIFS: model.order > 1,
        Kind.CURVED: not (model.has_affine_maps or model.noise),
        Kind.CALLABLES: model.has_callables,
        Kind.VARYING: not model.probabilities.constant,
        Kind.TRANSITIONS: model.switches,
        Kind.NOISE: model.noise,
        Kind.COMPLEX: model.complex_names,
        Kind.STATED: model.lipschitz,
    }
    return reduce(Kind.__or__, filter(found.__getitem__, Kind), Kind(0))


def described(kind: Kind) -> str:
    return " together with ".join(_WORDS[part] for part in kind)


def refusal(system: Model | Kind, call: str) -> InvalidSystemError | None:
    """The error, if the call does not take this kind of system."""
    kinds = system if isinstance(system, Kind) else kind_of(system)
    for kind, hint in REFUSALS[call].items():
        if kind in kinds:
            return InvalidSystemError(f"{call} does not take {described(kind)}", hint)
    return None


def require_kind(system: Model | Kind, call: str) -> None:
    if error := refusal(system, call):
        raise error
