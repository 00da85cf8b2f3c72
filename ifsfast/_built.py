"""Makes `import ifsfast` work in an unbuilt checkout, whose folder hides the installed package."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

_here = Path(__file__).resolve().parent
if PathFinder.find_spec("ifsfast._core", [str(_here)]) is None:
    _elsewhere = [entry for entry in sys.path if Path(entry).resolve() != _here.parent]
    _installed = PathFinder.find_spec("ifsfast", _elsewhere)
    if _installed is None or _installed.origin is None:
        raise ImportError(f"{_here} is ifsfast's source, not yet built; run: pip install .")
    sys.modules["ifsfast"].__path__ = [str(Path(_installed.origin).parent)]
