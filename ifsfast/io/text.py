"""A user's file as clean text, however it was saved."""

import codecs
import errno
import os
import re
from typing import IO, TypeAlias

from ifsfast.errors import FormatError, LimitError
from ifsfast.io.notes import note

Path: TypeAlias = str | os.PathLike[str]
MAX_FILE_SIZE = 4 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp437")
# Members of Excel, OpenDocument and Numbers archives, and the stream of an old Excel file.
_SHEETS = (
    b"xl/workbook",
    b"xl/worksheets",
    b"opendocument.spreadsheet",
    b"Index/Tables",
    "Workbook".encode("utf-16-le"),
)
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\r": "\n", "\f": " ", "\ufeff": None, "\u200b": None}
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
)


def _decode(data: bytes) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data.rstrip(b"\0").count(0) * 4 > len(data):
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ("utf-8", *_CODE_PAGES):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            failure = error
            continue
        if encoding in _CODE_PAGES and not text.partition("\x1a")[0].isascii():
            note(
                f"it is not UTF-8, so its encoding was guessed to be {encoding}; if a name looks "
                "wrong, save it as UTF-8"
            )
        return text
    raise FormatError(f"byte {failure.start} is not valid {failure.encoding}", "save it as UTF-8")


def open_to_read(path: Path) -> IO[bytes]:
    name = os.path.expanduser(path)
    if os.path.isdir(name):  # Windows would say that permission is denied
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), name)
    return open(name, "rb")


def read_text(path: Path) -> str:
    with open_to_read(path) as file:
        data = file.read(MAX_FILE_SIZE + 1)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) and any(s in data for s in _SHEETS):
        raise FormatError("it is a spreadsheet, which is not read", "save the sheet as CSV")
    if len(data) > MAX_FILE_SIZE:
        raise LimitError(f"it is larger than the limit of {MAX_FILE_SIZE >> 20} MiB", "split it")
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89PNG")):
        raise FormatError(
            "it is a binary file (an archive, a document, a picture or a saved result)",
            "give a system as TOML, JSON, .ifs or CSV",
        )
    text = _decode(data).partition("\x1a")[0].rstrip("\0")
    if "\0" in text:
        raise FormatError("it is not text", "give a system as TOML, JSON, .ifs or CSV")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_LOOKALIKES)
    # A fence that was pasted from Markdown.
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text
