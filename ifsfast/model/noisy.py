"""A system with noise as the later stages use it: as a GIFS, or not at all."""

import math
import operator
from dataclasses import replace

import numpy as np

from ifsfast.base.rounding import Floats
from ifsfast.model.maps import Map, of_formulas
from ifsfast.model.noise import MEANS
from ifsfast.model.probabilities import Probabilities
from ifsfast.model.record import Model
from ifsfast.symbolic.calculus import derivatives
from ifsfast.symbolic.continuity import mark_joins
from ifsfast.symbolic.expression import number, variable


def lifted(model: Model) -> Model:
    """The plain GIFS whose further arguments each hold `dim` noise variables, or padding.

    Only its `lowered` has a meaning, and only for sweeps that are given the noise's laws. A system
    without noise stays as it is.
    """

    def lift() -> Model:
        order = model.order + math.ceil(len(model.noise) / model.dim)
        maps = tuple(
            of_formulas((), item.expressions, order, f"map {j + 1}")
            for j, item in enumerate(model.maps)
        )
        return replace(model, names=model.names[:1] * order, maps=maps, noise=(), cache={})

    return model.cached("lifted", lift) if model.noise else model


def _certain(model: Model, item: Map) -> Model:
    probabilities = Probabilities(None, 1, model.dim, {}, False)
    return replace(
        model, maps=(item,), probabilities=probabilities, transitions=None, state=None, cache={}
    )


def swept_parts(model: Model) -> dict[int | None, Model]:
    """The systems that a sweep runs: with Markov switching each map alone, by its number."""
    if not model.switches:
        return {None: model}
    return {j: _certain(model, model.maps[j]) for j in model.active(sets=False)}


def draws(model: Model, generator: np.random.Generator, n: int) -> Floats:
    """A row for each noise variable of the lifted system, padding included."""
    values = np.zeros((math.ceil(len(model.noise) / model.dim) * model.dim, n))
    for row, drawn in zip(values, model.noise, strict=False):
        row[:] = drawn.draw(generator, n)
    return values


def added_noise(model: Model) -> Model | None:
    """The affine IFS x + B·(z − E z), if every map is a function of x plus the same B·z."""
    own, numbers = model.order * model.dim, range(len(model.noise))
    (columns, *others) = {
        tuple(tuple(derivatives(mark_joins(formulas), own + v)) for v in numbers)
        for formulas in model.formulas()
    }
    if others or any(entry.uses for column in columns for entry in column):
        return None
    centred = [variable(model.dim + v) - number(MEANS[z.law]) for v, z in enumerate(model.noise)]
    formulas = tuple(
        sum(map(operator.mul, row, centred), variable(k))
        for k, row in enumerate(zip(*columns, strict=True))
    )
    return replace(_certain(model, Map((), formulas=formulas)), names=model.names[:1])
