"""The public call that draws with Matplotlib."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ifsfast.errors import InvalidSystemError, quoted
from ifsfast.io.figure import Drawing
from ifsfast.io.save import as_result
from ifsfast.measure import Result
from ifsfast.pictures.colours import require_matplotlib, style_of
from ifsfast.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    result: Result | System, ax: Axes | None = None, *, scale: str = "auto", cmap: str | None = None
) -> Axes:
    """Draws a result or a system with Matplotlib, on axes in the system's coordinates.

    On the line it shows the density, per unit of length, and the distribution function. In the
    plane it adds a colour bar. In higher dimensions it shows the projection on the first two
    coordinates.

    Parameters
    ----------
    result : Measure, Attractor or System
        A system is solved on a grid that matches the pixels of the axes, and is solved again
        whenever you pan or zoom. The title shows the error bound. If a new view cannot be computed,
        the last picture stays.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    scale : {"auto", "linear", "log", "grey"}
        How the weight of a pixel sets its shade, as for `save`.
    cmap : str, optional
        A Matplotlib colour map's name, or "maps" to colour each point by the last map applied.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    IFSError
        If Matplotlib is not installed.

    Examples
    --------
    >>> ifs.plot(ifs.solve(ifs.gallery.get("gmn"), grid=64)).get_xlabel()
    'x'
    """
    subject = result if isinstance(result, System) else as_result(result)
    require_matplotlib("plot")
    style = style_of(scale, cmap)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not hasattr(ax, "imshow"):
        raise InvalidSystemError(f"ax is {quoted(ax)}", "give one Matplotlib Axes")
    from matplotlib.colors import to_rgba

    if (ground := to_rgba(ax.get_facecolor()))[3]:
        style = replace(style, background=ground)
    if isinstance(subject, System):
        from ifsfast.io.live import LiveView

        LiveView(subject, Drawing(ax, style))
    else:
        Drawing(ax, style).show(subject)
    return ax
