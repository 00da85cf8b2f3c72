"""Makes `import ifsfast` work in an unbuilt checkout, whose folder hides the installed package."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

if find_spec("ifsfast._core") is None:
    _here = Path(__file__).resolve().parent
    _elsewhere = [entry for entry in sys.path if Path(entry).resolve() != _here.parent]
    _installed = PathFinder.find_spec("ifsfast", _elsewhere)
    if _installed is None or _installed.origin is None:
        raise ImportError(f"{_here} is ifsfast's source, not yet built; run: pip install .")
    sys.modules["ifsfast"].__path__ = [str(Path(_installed.origin).parent)]
