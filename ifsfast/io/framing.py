"""The grid on which a picture is computed."""

from contextlib import suppress

import numpy as np

from ifsfast.engine.chaos import random_orbit
from ifsfast.errors import IFSError
from ifsfast.grid import Box
from ifsfast.model.noisy import lifted
from ifsfast.model.record import Model
from ifsfast.pictures.raster import CROPPED_BELOW, VISIBLE_TAIL, visible_range

UNPROVEN_STEPS = 100  # the sweeps for a picture of a system that has no bound
_ORBIT_POINTS = 1 << 16
# The grid leaves out less than the picture will, as what it leaves out gathers on its edge.
_TAIL = VISIBLE_TAIL / 8


def _swept_dimensions(model: Model) -> int:
    model = lifted(model)
    return model.dim * (1 if model.is_affine else model.order)


def default_side(model: Model) -> int:
    dims, model = _swept_dimensions(model), lifted(model)
    side = {1: 4096, 2: 512, 3: 128, 4: 48}.get(dims, round(2 ** (20 / dims)))
    return max(2, side // 2 if model.order > 1 and dims > 1 and model.is_affine else side)


def side_for(model: Model, pixels: int) -> int:
    """A cell to a pixel, unless the work grows faster than the pixels of a plane."""
    dims = _swept_dimensions(model)
    return pixels if dims <= 2 else min(pixels, default_side(model) * (2 if dims == 3 else 1))


def visible_box(model: Model) -> Box:
    """The domain, cut down on the axes where a trial orbit leaves much of it blank."""
    box = list(model.domain)
    with suppress(IFSError):  # the computation will say what is wrong
        orbit = random_orbit(model, _ORBIT_POINTS, np.random.default_rng(0))
        for axis, (lo, hi) in enumerate(model.domain):
            x = np.clip(orbit[:, axis], lo, hi)
            if np.ptp(x) > 1e-6 * (hi - lo):
                least, most = visible_range(x, None, _TAIL)
                if most - least < CROPPED_BELOW * (hi - lo):
                    box[axis] = max(lo, least), min(hi, most)
    return tuple(box)


def square_cells(box: Box, side: int) -> tuple[int, ...]:
    """The shape with so many cells along the box's longest side."""
    widths = [hi - lo for lo, hi in box]
    return tuple(max(1, round(side * width / max(widths))) for width in widths)
