"""From the arguments of `System` to a checked model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ifsfast._core import MAX_MAPS
from ifsfast.base.arguments import is_list, listed
from ifsfast.errors import InvalidSystemError, LimitError, quoted
from ifsfast.grid import as_box
from ifsfast.model.kinds import Kind, require_kind
from ifsfast.model.maps import make_complex_map, make_map
from ifsfast.model.noise import read_noise, standardised
from ifsfast.model.probabilities import Probabilities
from ifsfast.model.record import Model
from ifsfast.model.transitions import Transitions
from ifsfast.model.variables import find_complex_names, find_names
from ifsfast.symbolic.complexes import part_names
from ifsfast.symbolic.scalars import real


def _stated_constants(
    lipschitz: Any, count: int, order: int
) -> tuple[tuple[float, ...] | None, ...] | None:
    if lipschitz is None:
        return None
    rows = listed(lipschitz, "lipschitz") if is_list(lipschitz) else [lipschitz] * count
    if len(rows) != count:
        raise InvalidSystemError(
            f"there are {count} maps and {len(rows)} entries in lipschitz", "give one per map"
        )
    stated: list[tuple[float, ...] | None] = []
    for j, row in enumerate(rows):
        label = f"the lipschitz constant of map {j + 1}"
        given = [] if row is None else listed(row, label) if is_list(row) else [row] * order
        values = tuple(real(value, label) for value in given)
        if row is not None and (len(values) != order or not all(0 <= v < math.inf for v in values)):
            raise InvalidSystemError(
                f"{label} is {quoted(row)}",
                f"give a number from 0 up, or one per argument ({order})",
            )
        stated.append(values or None)
    return tuple(stated)


def _chain(transitions: Any, probabilities: Any, count: int, order: int) -> Transitions | None:
    if transitions is None:
        return None
    if probabilities is not None:
        raise InvalidSystemError("transitions takes the place of probabilities", "give only one")
    return Transitions(transitions, count, order)


def build_model(
    maps: Any,
    probabilities: Any,
    *,
    domain: Any,
    variables: Any,
    transitions: Any,
    lipschitz: Any,
    name: Any,
    is_complex: Any,
    noise: Any,
) -> Model:
    given = listed(maps, "maps")
    if not given:
        raise InvalidSystemError("there are no maps", "give at least one")
    if len(given) > MAX_MAPS:
        raise LimitError(f"{len(given)} maps are past the limit of {MAX_MAPS}", "use fewer")
    if name is not None and not isinstance(name, str):
        raise InvalidSystemError(f"name is {quoted(name)}", "give text")
    if not isinstance(is_complex, bool | np.bool_):
        raise InvalidSystemError(f"complex is {quoted(is_complex)}", "give true or false")
    box = None if domain is None else as_box(domain)
    wholes = find_complex_names(variables) if is_complex else ()
    names = tuple(map(part_names, wholes)) or find_names(variables, given, box)
    dim, order = len(names[0]), len(names)
    index = {v: k for k, v in enumerate(v for argument in names for v in argument)}
    laws = read_noise(noise, names)
    if laws and wholes:
        require_kind(Kind.NOISE | Kind.COMPLEX, "System")
    index |= {drawn.name: k for k, drawn in enumerate(laws, len(index))}
    made = tuple(
        make_complex_map(item, f"map {j + 1}", wholes)
        if wholes
        else make_map(item, f"map {j + 1}", dim, order, index)
        for j, item in enumerate(given)
    )
    if box is not None and len(box) != dim:
        raise InvalidSystemError(
            f"the domain has {len(box)} axes and the maps have dimension {dim}",
            "give one pair (lo, hi) per coordinate",
        )
    if chain := _chain(transitions, probabilities, len(given), order):
        probabilities = chain.probabilities()
    model = Model(
        name=name,
        transitions=chain,
        names=names,
        complex_names=wholes,
        maps=made,
        noise=laws,
        probabilities=Probabilities(probabilities, len(given), len(index), index, bool(wholes)),
        lipschitz=_stated_constants(lipschitz, len(given), order),
        domain=box or (),
        given_domain=box is not None,
    )
    require_kind(model, "System")
    return replace(model, maps=standardised(made, laws, dim * order)) if laws else model
