from ifsfast import gallery
from ifsfast.engine.chaos import chaos_game
from ifsfast.engine.iterate import iterate
from ifsfast.engine.solve import attractor, solve
from ifsfast.errors import *
from ifsfast.grid import Grid
from ifsfast.maps import Affine
from ifsfast.measure import Attractor, Measure
from ifsfast.system import System
