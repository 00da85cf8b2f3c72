"""Colouring a result by the last map applied. No bound rests on it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ifsfast.base.rounding import Floats
from ifsfast.engine.solve import attractor, solve
from ifsfast.errors import DomainError, IFSError, InvalidSystemError
from ifsfast.grid import Grid
from ifsfast.io.framing import default_side
from ifsfast.measure import Measure, Result
from ifsfast.model.noisy import draws
from ifsfast.model.record import Model
from ifsfast.pictures.colours import HUES, Style
from ifsfast.pictures.scene import Scene
from ifsfast.system import System, model_of, rebuilt

_MOST_BINS = 1 << 20
_MOST_IMAGES, _LEAST_IMAGES = 1 << 22, 1 << 18
_HINT = "choose another cmap, or none"
# A map's number, and its part of the result as points with weights.
Part = tuple[int, Floats, Floats]


def _weights(result: Result) -> Floats:
    return result.weights if isinstance(result, Measure) else np.full(len(result), 1 / len(result))


def _images(result: Result, model: Model) -> Iterator[Part]:
    """The result's own images, of which it is the sum."""
    generator, is_set = np.random.default_rng(0), not isinstance(result, Measure)
    points, weights, active = result.points, _weights(result), model.active(is_set)
    count = min(max(len(points), _LEAST_IMAGES // len(active)), _MOST_IMAGES // len(active))
    if model.order > 1 or count < len(points):
        picks = generator.choice(len(points), (model.order, count), p=weights)
        x, weights = np.vstack([points[pick].T for pick in picks]), np.ones(count)
    else:
        x, weights = np.tile(points.T, count // len(points)), np.tile(weights, count // len(points))
    p = model.probabilities
    shares = np.ones(len(model.maps)) if is_set else p.values if p.constant else p.at(x)
    # Spread over their cells, as the images of centres would fall in stripes.
    x += (generator.random(x.shape) - 0.5) * np.tile(result.grid.spacing, model.order)[:, None]
    x = np.clip(x, *np.array(result.grid.domain * model.order).T[..., None])
    x = np.vstack([x, draws(model, generator, len(weights))])
    for j in active:
        yield j, model.image(j, x).T, weights * shares[j]


def _states(result: Result, system: System, grid: Grid) -> Iterator[Part]:
    """The result given each last map, for when its own images do not tell."""
    model, window = model_of(system), result.certificate.window
    is_set = not isinstance(result, Measure)
    count, shares = len(system), model.probabilities.values
    if not model.transitions:
        shares = np.full(count, 1 / count) if is_set else shares
        system = rebuilt(system, probabilities=None, transitions=[shares.tolist()] * count)
    for j in model.active(is_set):
        with suppress(DomainError):  # this part misses the window
            if is_set:
                part = attractor(system, grid=grid, window=window, state=j)
                yield j, part.points, _weights(part)
            else:
                mu = solve(system, grid=grid, window=window, state=j, antialias=True)
                yield j, mu.points, mu.weights * shares[j] * mu.mass.value


def _mixed(parts: Iterator[Part], grid: Grid, points: Floats) -> Floats:
    """At each point, the mean hue of the parts in the smallest block of cells that holds any."""
    lo, hi = np.array(grid.domain).T
    shape = np.array(grid.shape)
    cells, weights, hues = [np.empty((0, grid.dim), int)], [np.empty(0)], [np.empty(0, int)]
    for j, images, masses in parts:
        finite = np.isfinite(images).all(axis=1)
        cells.append(np.clip((images[finite] - lo) / (hi - lo) * shape, 0, shape - 1).astype(int))
        weights.append(masses[finite])
        hues.append(np.full(len(cells[-1]), j % len(HUES)))
    sources, mass, hue = np.concatenate(cells), np.concatenate(weights), np.concatenate(hues)
    own = np.clip((points - lo) / (hi - lo) * shape, 0, shape - 1).astype(int)
    keys, own_keys = (np.ravel_multi_index(tuple(c.T), grid.shape) for c in (sources, own))
    channels = [*(mass * part[hue] for part in HUES.T), mass]
    sums = np.array([np.bincount(keys, part, math.prod(grid.shape)) for part in channels])
    found, blocks = sums[:, own_keys], sums.reshape(4, *grid.shape)
    while len(empty := np.flatnonzero(found[3] == 0)) and blocks[0].size > 1:
        for axis in range(1, blocks.ndim):
            blocks = np.add.reduceat(blocks, np.arange(0, blocks.shape[axis], 2), axis)
        own //= 2
        found[:, empty] = blocks[(slice(None), *own[empty].T)]
    return np.asarray(np.clip(found[:3] / np.maximum(found[3], 1e-300), 0, 1).T)


def _coarse(grid: Grid) -> Grid:
    shape = grid.shape
    while math.prod(shape) > _MOST_BINS:
        shape = tuple(n if 2 * n < max(shape) else (n + 1) // 2 for n in shape)
    return Grid(grid.domain, shape)


def _hues(result: Result) -> Floats:
    system, certificate = result.system, result.certificate
    if system is None:
        raise InvalidSystemError('cmap="maps" needs the maps, and this result has none', _HINT)
    if system.dim != result.grid.dim:
        raise InvalidSystemError('cmap="maps" does not take a marginal', _HINT)
    if certificate.state is not None:
        return np.tile(HUES[certificate.state % len(HUES)], (len(result), 1))
    model, grid = model_of(system), _coarse(result.grid)
    if not (model.switches or certificate.window):
        return _mixed(_images(result, model), grid, result.points)
    try:
        return _mixed(_states(result, system, grid), grid, result.points)
    except IFSError as error:
        if model.switches:
            cause = f'cmap="maps" cannot tell the maps apart: {error.cause}'
            raise type(error)(cause, _HINT) from None
    # As a chain the system may have no proof, or too many maps. Its whole picture has hues too.
    grid = _coarse(Grid(model.domain, default_side(model)))
    is_set = not isinstance(result, Measure)
    whole = attractor(system, grid=grid) if is_set else solve(system, grid=grid, antialias=True)
    return _mixed(_images(whole, model), grid, result.points)


def scene_of(result: Result, style: Style) -> Scene:
    return replace(result._scene(), hues=_hues(result)) if style.by_map else result._scene()
