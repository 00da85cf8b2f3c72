"""Systems from files, whose format is told by content."""

import difflib
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePath

from ifsfast._core import MAX_MAPS
from ifsfast.errors import FormatError, IFSError, InvalidSystemError, LimitError, quoted
from ifsfast.io.definitions import KEYS, definition_entries, parsed
from ifsfast.io.fractint import fractint_entries
from ifsfast.io.notes import noting
from ifsfast.io.rows import BrokenEntryError, Entry
from ifsfast.io.tables import table_entries
from ifsfast.io.tables.json_rows import record_lines
from ifsfast.io.tables.lines import lines_of
from ifsfast.io.text import Path, read_text
from ifsfast.system import System

_JSON = re.compile(
    r"""\s*+(?:[#/].*+\s*+)*+(?:\[?\s*+\{\s*+(?:["'“}/]|\w+\s*:)|\[\s*+(?:]|\[\s*[-\d"]))"""
)
_TOML = re.compile(r"""^[ \t]*(?:["']?\w+["']?[ \t]*=[ \t]*["'“\[]|\[\[?\w+\]\]?[ \t]*$)""", re.M)
_BRACE = re.compile(r"^[^;#\n{]*+(?<!_)\{", re.M)
_ROWS = re.compile(r"\s*+(?:[#/].*+\s*+)*+\[\s*+\[")
# Rows that a program assigns to a variable look like TOML, but for having no key `maps`.
_ARRAY = re.compile(rf"\s*+(?!{'|'.join(KEYS)})\w+\s*=(?:[\s\[(]++|[#%].*+)++[-+.\d]")
_MAPS = re.compile(r"""^[ \t]*+(?:["']?maps["']?[ \t]*=|\[\[?maps)""", re.M)
# Unlike Fractint's entries, C's rows are nested, or follow one another with no name between.
_BRACED_ROWS = re.compile(
    r"(?<!\w)(?<!\w )\{(?:[^{}\n]*+\}(?:;[\w\s\[\]]++=)?[ \t]*+[,;]?)?(?:\s++|(?://|#).*+|/\*.*?\*/)*+\{"
    r"|(?:(?<==)|(?<== ))\{[^{}]*+\{"
)
# Matrices in nested brackets, or rows that are assigned to a variable, perhaps through a call.
_PROGRAM = re.compile(
    r"^[ \t]*+(?:[\[{]{3}|(?!matrix|transitions|lipschitz)\w++[ \t]*+(?:=|<-)[ \t]*+"
    r"(?:[\w.]++\(\s*+c?[\[{(]|[\[{]\s*+[\[{(](?:\s*+[-+.\d]++,){5}))",
    re.M,
)
_PROGRAM_HINT = (
    "it looks like a program, which is never run, so copy its numbers into a table with a line "
    "`a b c d e f p` for each map, such as `0.5 0 0 0.5 1 0 0.25`"
)
_MOST_MAPS_IN_ALL = 5 * MAX_MAPS  # `read_systems` builds them all, which takes several seconds


@contextmanager
def _located(where: str, is_program: bool = False) -> Iterator[None]:
    """Puts the file's name before its errors and warnings."""
    try:
        with noting(where):
            yield
    except IFSError as error:
        kind = BrokenEntryError if isinstance(error, InvalidSystemError) else type(error)
        hint = _PROGRAM_HINT if is_program and kind is FormatError else error.hint
        raise kind(f"{where}: {error.cause}", hint) from None


def _parse(text: str, stem: str, columns: str | None) -> list[Entry]:
    if re.search(r"<flames?\b", text[:4096], re.IGNORECASE):
        raise FormatError(
            "it is a flam3 .flame file, whose variations ifsfast does not read",
            "write the maps as formulas in TOML",
        )
    if "$dim" in text and re.search(r"^[ \t]*\$dim[ \t]*=", text, re.M):
        raise FormatError(
            "it is an IFStile file, whose language ifsfast does not read",
            "write the maps as rows of a b c d e f, or as formulas in TOML",
        )
    is_json = bool(_JSON.match(text))
    toml = _TOML.search(text) if not is_json and ("=" in text or "[" in text) else None
    brace = _BRACE.search(text) if not is_json and "{" in text and "\\begin{" not in text else None
    if is_json:
        try:
            data = parsed(text, is_json=True)
        except FormatError:
            if not _ROWS.match(text):
                raise
            return table_entries(lines_of(text), stem, columns)  # as Python or NumPy prints them
        if lines := record_lines(data):
            return table_entries(lines, stem, columns)
        read = partial(definition_entries, data, stem)
    elif toml and not (brace and brace.start() < toml.start()):
        if _ARRAY.match(text, toml.start()) and not _MAPS.search(text):
            return table_entries(lines_of(text), stem, columns)
        read = partial(definition_entries, parsed(text, is_json=False), stem)
    elif brace and not _BRACED_ROWS.match(text, brace.end() - 1):
        read = partial(fractint_entries, text, stem)
    else:
        return table_entries(lines_of(text), stem, columns)
    if columns is not None:
        raise FormatError("columns applies only to bare tables", "leave it out")
    return read()


def _key(name: str) -> str:
    return " ".join(name.split()).casefold()


def _build(entry: Entry, where: str, is_program: bool) -> System:
    place = f", entry {quoted(entry.name)} from line {entry.line}" if entry.line else ""
    with _located(where + place, is_program):
        return entry.build()


def _entries(path: Path, columns: str | None) -> dict[str, Entry]:
    """By name in lower case. A repeated name gets a number."""
    if not isinstance(columns, str | None):
        raise FormatError(f"columns is {quoted(columns)}", 'give text such as "p a b c d e f"')
    found, repeats, where = dict[str, Entry](), Counter[str](), os.fspath(path)
    with _located(where):
        text = read_text(path)
    with _located(where, is_program := bool(_PROGRAM.search(text))):
        for entry in _parse(text, PurePath(path).stem, columns):
            name = entry.name
            while _key(name) in found:
                repeats[_key(entry.name)] += 1
                name = f"{entry.name} ({repeats[_key(entry.name)] + 1})"
            build = partial(_build, entry._replace(name=name), where, is_program)
            found[_key(name)] = entry._replace(name=name, build=build)
        if not found:
            raise FormatError("it holds no system", "add one")
    return found


def read_system(path: Path, name: str | None = None, *, columns: str | None = None) -> System:
    """Reads one system from a file: TOML, JSON, Fractint's format, or a table.

    The format is recognised from the file's content.

    Parameters
    ----------
    path : str or path
    name : str, optional
        Which system to read, if the file holds several. Upper and lower case count as the same.
    columns : str, optional
        A table's column order, such as "p a b c d e f". It overrides a header.

    Returns
    -------
    System

    Raises
    ------
    FormatError
        If the file cannot be read, has no such entry, or describes no system.
    LimitError
        If it is too large.

    Warns
    -----
    UserWarning
        If rounded probabilities were normalised, numbers or a possible header went unused, the
        rows may be several systems, or the encoding was guessed.

    Examples
    --------
    >>> with open("dots.ifs", "w") as file:
    ...     print("left {.5 0 0 .5 0 0 1} right {.5 0 0 .5 1 0 1}", file=file)
    >>> ifs.read_system("dots.ifs", "Right")
    <System 'right': IFS, 1 map in dimension 2>
    """
    entries = _entries(path, columns)
    if name is None and len(entries) == 1:
        return next(iter(entries.values())).build()
    if name is not None and _key(str(name)) in entries:
        return entries[_key(str(name))].build()
    close = [] if name is None else difflib.get_close_matches(_key(str(name)), entries, 3)
    listing = ", ".join(quoted(entries[key].name) for key in close or list(entries)[:40])
    cause = f"it holds {len(entries)} systems" if name is None else f"it has no {quoted(name)}"
    raise FormatError(f"{os.fspath(path)}: {cause}", f"choose one by name (--name): {listing}")


def read_systems(path: Path, *, columns: str | None = None) -> dict[str, System]:
    """Reads every system of a file. A broken entry among others is skipped with a warning.

    Parameters
    ----------
    path, columns
        As for `read_system`.

    Returns
    -------
    dict
        From name to `System`, in the file's order.

    Raises
    ------
    FormatError, LimitError
        As for `read_system`; also if no entry can be read, or all together are too large.

    Examples
    --------
    >>> with open("dots.ifs", "w") as file:
    ...     print("left {.5 0 0 .5 0 0 1} right {.5 0 0 .5 1 0 1}", file=file)
    >>> list(ifs.read_systems("dots.ifs"))
    ['left', 'right']
    """
    entries, systems, errors = _entries(path, columns), {}, []
    if len(entries) > 1 and sum(entry.size for entry in entries.values()) > _MOST_MAPS_IN_ALL:
        raise LimitError(
            f"{os.fspath(path)}: its systems have more than the limit of {_MOST_MAPS_IN_ALL} maps "
            "in all",
            "choose one by name (--name), or split the file",
        )
    for entry in entries.values():
        try:
            systems[entry.name] = entry.build()
        except IFSError as error:
            errors.append(error)
    if not systems:
        others = f" (none of its {len(errors)} entries can be read)" if errors[1:] else ""
        raise type(errors[0])(errors[0].cause + others, errors[0].hint)
    for skipped in errors:
        warnings.warn(f"skipped {skipped}", stacklevel=2)
    return systems
