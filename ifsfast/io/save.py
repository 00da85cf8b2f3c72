"""Writing results and systems, so that a failure leaves the old file whole."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, Any

import numpy as np

from ifsfast.errors import FormatError, InvalidSystemError, quoted
from ifsfast.io.archive import write_archive
from ifsfast.io.figure import write_figure
from ifsfast.io.hues import scene_of
from ifsfast.io.text import Path
from ifsfast.io.write import system_file
from ifsfast.measure import Measure, Result
from ifsfast.pictures.colours import style_of
from ifsfast.pictures.png import write_png
from ifsfast.system import System

PICTURES = (".svg", ".pdf", ".png")
_OF_RESULTS = (".svg", ".pdf", ".npz", ".csv", ".png")
_OF_SYSTEMS = (".toml", ".json")
_ROWS_AT_ONCE = 1 << 14


def as_result(result: Any) -> Result:
    if not isinstance(result, Result):
        raise InvalidSystemError(
            f"the result is {quoted(result)}", "give a Measure or an Attractor"
        )
    return result


def suffix_of(path: Path, known: tuple[str, ...] = _OF_RESULTS) -> str:
    """Raises unless `save` has a format for this path, and somewhere to put it."""
    name = os.fspath(path)
    suffix = os.path.splitext(name)[1].lower()
    if suffix not in known:
        hint = f"end it in {', '.join(known[:-1])} or {known[-1]}"
        raise FormatError(f"cannot tell how to write {name!r}", hint)
    if not os.path.isdir(folder := os.path.dirname(name) or "."):
        raise FileNotFoundError(errno.ENOENT, "no such folder; create it first", folder)
    if os.path.isdir(name):
        raise IsADirectoryError(errno.EISDIR, "it is a folder; choose another name", name)
    if os.path.exists(name) and not (os.access(name, os.W_OK) and os.stat(name).st_mode & 0o222):
        raise PermissionError(
            errno.EACCES, "it is read-only; make it writable, or choose another name", name
        )
    return suffix


@contextmanager
def _replacing(target: str, mode: int | None) -> Iterator[IO[bytes]]:
    """A temporary file that replaces the target, and never has wider permissions than it."""
    temporary = os.path.join(os.path.dirname(target), f".ifsfast-{secrets.token_hex(8)}.tmp")
    try:
        with open(
            temporary, "xb", opener=partial(os.open, mode=0o666 if mode is None else 0o600)
        ) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            os.chmod(temporary, stat.S_IMODE(mode))
        try:
            os.replace(temporary, target)
        except PermissionError as error:
            if os.name != "nt":
                raise
            cause = "another program may have it open; close it there, or choose another name"
            raise PermissionError(errno.EACCES, cause) from error
    finally:
        with suppress(OSError):
            os.unlink(temporary)


@contextmanager
def _writing(path: Path) -> Iterator[IO[bytes]]:
    """A pipe or a device is written into, as it cannot be replaced."""
    try:
        mode = os.stat(path).st_mode if os.path.exists(path) else None
        plain = mode is None or stat.S_ISREG(mode)
        with _replacing(os.path.realpath(path), mode) if plain else open(path, "wb") as file:
            yield file
    except OSError as error:
        error.filename, error.filename2 = os.fspath(path), None
        raise


def _write_csv(result: Result, file: IO[bytes]) -> None:
    names, columns = list(result._labels()), [result.points]
    if isinstance(result, Measure):
        label = "weight"
        while label.casefold() in map(str.casefold, names):  # a variable may have that name
            label += "_"
        names.append(label)
        columns.append(result.weights)
    file.write(",".join(names).encode() + b"\n")
    for first in range(0, len(result), _ROWS_AT_ONCE):
        rows = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns])
        file.write("".join(",".join(map(repr, row)) + "\n" for row in rows.tolist()).encode())


def save(
    result: Result | System,
    path: Path,
    *,
    scale: str = "auto",
    size: int | None = None,
    cmap: str | None = None,
    background: str = "white",
) -> None:
    """Writes a result or a system to a file. If that fails, any old file is left intact.

    Parameters
    ----------
    result : Measure, Attractor or System
    path : str or path
        The suffix chooses the format. For a result it is .npz (everything, for `load`), .csv
        (points and weights, with every digit), .png (a picture), or .svg or .pdf (a picture with
        axes, which needs Matplotlib). For a system it is .toml or .json, from which `read_system`
        gets back an equal system.
    scale : {"auto", "linear", "log", "grey"}
        How the weight of a pixel sets its shade. "auto" keeps faint parts visible. "linear" is
        proportional to the weight, "log" is logarithmic, and "grey" is linear, in grey.
    size : int, optional
        The number of pixels along a picture's longest side. By default, about one for each cell.
    cmap : str, optional
        A Matplotlib colour map's name, or "maps" to colour each point by the last map applied.
        The default and "maps" need no Matplotlib.
    background : str
        A colour such as "black" or "#fdf6e3", or "transparent".

    Raises
    ------
    FormatError
        If the suffix is unknown, or a system has callables.
    OSError
        If the folder is missing, the file is read-only, or writing fails.

    Examples
    --------
    >>> ifs.save(ifs.solve(ifs.gallery.get("fern"), grid=256, antialias=True), "fern.png")
    """
    path = os.path.expanduser(path)
    if isinstance(result, System):
        data = system_file(result, is_json=suffix_of(path, _OF_SYSTEMS) == ".json")
        with _writing(path) as file:
            file.write(data)
        return
    result, suffix = as_result(result), suffix_of(path)
    with _writing(path) as file:
        if suffix == ".png":
            style = style_of(scale, cmap, background)
            write_png(scene_of(result, style), file, style, size)
        elif suffix in PICTURES:
            write_figure(result, file, suffix[1:], style_of(scale, cmap, background), size)
        else:
            (write_archive if suffix == ".npz" else _write_csv)(result, file)
