from ifsfast._core import Model
from ifsfast.engine._sweep import Engine
from ifsfast.rounding import Floats

def play(engine: Engine, model: Model, state: Floats, draws: Floats, orbit: Floats) -> None:
    """Takes a step for each uniform draw, writing the points to `orbit` and updating `state`."""
