"""The exceptions. Each message names the cause and the mend."""


class IFSError(Exception):
    """Base of every error that ifsfast raises."""


class InvalidSystemError(IFSError, ValueError):
    """A system, grid or argument makes no sense."""


class DomainError(InvalidSystemError):
    """A map leaves the domain, or the domain cuts off too much mass."""


class FormatError(IFSError, ValueError):
    """A file cannot be read or written."""


class UnprovenError(IFSError):
    """The result needs a fact, such as contraction, that could not be proven."""


class LimitError(IFSError):
    """The job is past a limit of size, memory, work or double precision."""


def quoted(value: object, most: int = 60) -> str:
    """A user's value for a message: on one line, and short."""
    try:
        text = " ".join(repr(value).split())
    except (ValueError, RecursionError):
        return f"a huge {type(value).__name__}"
    return text if len(text) <= most else text[: most - 3] + "..."
