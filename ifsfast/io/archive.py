"""Results as `.npz` files. docs/cli-and-formats.md describes the layout."""

import dataclasses
import io
import json
import math
import os
import zipfile
import zlib
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ifsfast.base.memory import require_memory
from ifsfast.base.rounding import proven_arithmetic
from ifsfast.certificate import Certificate
from ifsfast.errors import FormatError, LimitError
from ifsfast.grid import Grid, as_box
from ifsfast.io.definitions import arguments_of, table_of
from ifsfast.io.text import Path, open_to_read
from ifsfast.measure import Attractor, Measure, Result
from ifsfast.model.variables import given_names
from ifsfast.system import System, model_of, restore

FORMAT_VERSION = 2
# A file says version 1, which older releases read, unless it needs one of these.
_VERSION_2_FIELDS = ("window", "mass", "state")
_VERSION_2_KEYS = ("complex", "transitions", "noise")
_ZIP_MARK = b"PK"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, ArithmeticError, SyntaxError, TokenError),
)


class _NewerError(Exception):
    pass


def _stored_system(result: Result) -> dict[str, Any] | None:
    if result.system:
        return {"definition": table_of(result.system), "box": result.system.domain}
    if result._names is None:
        return None
    absent = {"maps": [None], "probabilities": [None], "variables": [" ".join(result._names)]}
    return {"definition": absent, "box": None}


def write_archive(result: Result, file: IO[bytes]) -> None:
    fields, system = dataclasses.asdict(result.certificate), _stored_system(result)
    newer = result.certificate.is_conditional or any(
        key in system["definition"] for key in _VERSION_2_KEYS if system
    )
    for name in () if newer else _VERSION_2_FIELDS:
        del fields[name]
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION if newer else 1,
        "kind": "measure" if isinstance(result, Measure) else "attractor",
        "domain": result.grid.domain,
        "shape": result.grid.shape,
        "endpoints": result.grid.endpoints,
        "cells": result._cells(),
        "certificate": json.dumps(fields),
        "system": json.dumps(system),
    }
    if isinstance(result, Measure):
        arrays |= {"weights": result.weights, "axis": -1 if result._axis is None else result._axis}
    np.savez(file, **arrays)


def _array(archive: zipfile.ZipFile, name: str, kinds: str, dims: int) -> NDArray[Any]:
    """Reads the whole member, so that its checksum is tested and its header cannot lie."""
    if f"{name}.npy" not in archive.namelist():
        raise ValueError(f"{name} is missing")
    require_memory(
        3 * archive.getinfo(f"{name}.npy").file_size, "this file", "use a larger machine"
    )
    data = archive.read(f"{name}.npy")
    stream = io.BytesIO(data)
    old = npy.read_magic(stream) == (1, 0)
    shape, by_column, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
        stream
    )
    if dtype.kind not in kinds or len(shape) != dims:
        raise ValueError(f"{name} has the wrong type or shape")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(
        shape, order="F" if by_column else "C"
    )


def _certificate(fields: dict[str, Any]) -> Certificate:
    for name in ("bound", "alpha", "period_constant"):
        fields[name] = float(fields[name])
    for name in ("sweeps", "period"):
        fields[name] = int(fields[name])
    for name in ("distance", "source", "reason"):
        fields[name] = str(fields[name])
    fields["terms"] = tuple((str(name), float(value)) for name, value in fields["terms"])
    fields["assumptions"] = tuple(map(str, fields["assumptions"]))
    if fields["paper_delta"] is not None:
        fields["paper_delta"] = float(fields["paper_delta"])
    if fields.get("window") is not None:
        fields["window"] = as_box(fields["window"])
    if fields.get("state") is not None:
        fields["state"] = int(fields["state"])
    value, error = fields.get("mass", Certificate.mass)
    fields["mass"] = float(value), float(error)
    if not fields["bound"] >= 0:
        raise ValueError("the bound is negative or NaN")
    return Certificate(**fields)


def _system(stored: Any) -> tuple[System | None, tuple[str, ...] | None]:
    """The system, unless it had callables, and the names of its coordinates."""
    if stored is None:
        return None, None
    table = stored["definition"]
    if None in table["maps"] or None in (table["probabilities"] or ()):
        return None, given_names(table["variables"])[0]
    system = restore(arguments_of(table), as_box(stored["box"]))
    return system, model_of(system).names[0]


def _read(archive: zipfile.ZipFile) -> Measure | Attractor:
    def value(name: str, kinds: str) -> Any:
        array = _array(archive, name, kinds, 0)
        if kinds == "U":  # NumPy would take any number for a character
            return array.astype(array.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
        return array.item()

    if (version := value("format_version", "iu")) > FORMAT_VERSION:
        raise _NewerError(version)
    if version < 1 or value("kind", "U") not in ("measure", "attractor"):
        raise ValueError("its version or kind is unknown")
    shape = _array(archive, "shape", "iu", 1).tolist()
    grid = Grid(_array(archive, "domain", "f", 2), shape, endpoints=value("endpoints", "b"))
    cells = _array(archive, "cells", "iu", 2).astype(np.int64)
    if cells.shape[1] != grid.dim or not len(cells) or ((cells < 0) | (cells >= shape)).any():
        raise ValueError("its cells do not fit its grid")
    keys = grid._net.keys(cells)
    if (keys[1:] <= keys[:-1]).any():
        raise ValueError("its cells are out of order")
    certificate = _certificate(json.loads(value("certificate", "U")))
    system, names = _system(json.loads(value("system", "U")))
    is_measure = value("kind", "U") == "measure"
    axis = value("axis", "iu") if is_measure else -1
    if names and not (len(names) == grid.dim if axis < 0 else axis < len(names) and grid.dim == 1):
        raise ValueError("its system does not fit its grid")
    if not is_measure:
        return Attractor(keys, grid, system, certificate, names)
    weights = _array(archive, "weights", "f", 1).astype(float)
    sound = len(weights) == len(keys) and ((weights > 0) & (weights < 2)).all()
    if not (sound and math.isclose(weights.sum(), 1)):
        raise ValueError("its weights are not a probability on its cells")
    return Measure(keys, weights, grid, system, certificate, None if axis < 0 else axis, names)


@proven_arithmetic
def load(path: Path) -> Measure | Attractor:
    """Reads a result that `save` wrote to .npz. Nothing in the file is unpickled or executed.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Measure or Attractor
        Its `system` is None if that had callables.

    Raises
    ------
    FormatError
        If the file is damaged, is not a saved result, or is from a newer ifsfast.

    Examples
    --------
    >>> ifs.save(ifs.iterate(ifs.gallery.get("cantor"), 27, 3), "cantor.npz")
    >>> len(ifs.load("cantor.npz"))
    8
    """
    name = os.fspath(path)
    with open_to_read(path) as file:
        if not _ZIP_MARK.startswith(file.read(len(_ZIP_MARK))) and not zipfile.is_zipfile(file):
            raise FormatError(
                f"{name} is not a .npz result, or is damaged",
                "load reads only what save wrote as .npz, and read_system reads a file of systems",
            )
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive)
        except _NewerError as newer:
            raise FormatError(
                f"{name} has format version {newer}, from a newer ifsfast, and this one reads up "
                f"to {FORMAT_VERSION}",
                "upgrade ifsfast",
            ) from None
        except LimitError as error:
            raise LimitError(f"{name}: {error.cause}", error.hint) from None
        except _DAMAGE as error:
            raise FormatError(
                f"{name} is truncated, damaged or not an ifsfast .npz result ({error})",
                "copy or save it again",
            ) from None
