"""Random orbits."""

import numpy as np

from ifsfast import _core
from ifsfast.base.arguments import whole
from ifsfast.base.memory import require_memory
from ifsfast.base.rounding import Floats, proven_arithmetic
from ifsfast.engine._orbit import play
from ifsfast.engine._sweep import Engine
from ifsfast.model.noisy import draws, lifted
from ifsfast.model.record import Model
from ifsfast.regions.orbits import valid_start
from ifsfast.system import System, model_of

_WARM_UP = 4096
_DRAWS_AT_ONCE = 1 << 15


def random_orbit(model: Model, n: int, generator: np.random.Generator) -> Floats:
    require_memory(8 * n * model.dim, f"an orbit of {n} points", "take several shorter ones")
    plain = lifted(model)
    native = _core.NativeModel(plain.cached("lowered", plain.lowered))
    state = np.mean(model.domain * model.order, axis=1)
    orbit = np.empty((n, model.dim))
    following, last = None, 0
    if model.transitions and model.switches:
        following = np.cumsum(model.transitions.forward(), axis=1)
        last = int(generator.choice(len(following), p=model.probabilities.values))
    state, last = valid_start(model) or (state, last)
    with Engine(1) as engine:
        parts = (orbit[first : first + _DRAWS_AT_ONCE] for first in range(0, n, _DRAWS_AT_ONCE))
        for part in (np.empty((_WARM_UP, model.dim)), *parts):
            noise = draws(model, generator, len(part)).T.copy() if model.noise else None
            last = play(
                engine, native, state, generator.random(len(part)), part, noise, following, last
            )
    return orbit


@proven_arithmetic
def chaos_game(system: System, n: int, *, rng: np.random.Generator | int | None = None) -> Floats:
    """Follows one point as randomly chosen maps move it. The result has no error bound.

    The orbit starts at the centre of the domain, and its first 4096 points are dropped. Averages
    along it estimate integrals against the invariant measure.

    That is not so for a GIFS of order m. There each map is applied to the last m points of the
    orbit, and the orbit follows another distribution; see `System.extension`.

    Parameters
    ----------
    system : System
    n : int
        The number of points.
    rng : numpy.random.Generator or int, optional
        A generator, or a seed.

    Returns
    -------
    ndarray
        The orbit, with one row for each of the n points.

    Raises
    ------
    InvalidSystemError
        If a map or a probability has a bad value on the orbit.
    LimitError
        If the orbit does not fit in memory.

    Examples
    --------
    >>> ifs.chaos_game(ifs.gallery.get("fern"), 1000, rng=0).shape
    (1000, 2)
    """
    return random_orbit(model_of(system), whole(n, "n"), np.random.default_rng(rng))
