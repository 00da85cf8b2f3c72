"""The `ifsfast` command."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ifsfast.cli.arguments import parse_arguments
from ifsfast.cli.commands import COMMANDS
from ifsfast.cli.output import notice
from ifsfast.errors import IFSError


def _prepare_output() -> None:
    """Windows would give a file or a pipe a code page, which lacks symbols such as μ and ≤."""
    unicode = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if unicode else None, errors="backslashreplace")


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its status. A failure is one line on stderr."""
    _prepare_output()
    try:
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notice(f"warning: {message}")
            COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        notice("interrupted")
        return 130
    except IFSError as error:
        notice(f"error: {error}")
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        notice(
            f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}"
        )
    except MemoryError:
        notice("error: out of memory; use a coarser grid or a larger --tol")
    except Exception as error:
        notice(f"error: unexpected {type(error).__name__}: {error}; this is a bug in ifsfast")
    else:
        return 0
    return 1
