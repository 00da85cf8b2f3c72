"""Draws the pictures of docs/pictures.md, and writes that page.

Usage: python examples/pictures.py [FOLDER]    (docs, to renew the page)
"""

import shlex
import sys
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

from PIL import Image

from ifsfast.cli import main

COLOURS = 48  # in each file, which keeps it small
# The file's name, a caption, and the command.
PICTURES = [
    ("fern", "Barnsley's fern, coloured by the last map", "solve fern --size 400 --cmap maps"),
    (
        "leaflet",
        "The fern, magnified 10,000 times",
        "solve fern --window 0.99,0.991 --window 7.064,7.065 --size 300 --background black",
    ),
    ("maple", "A maple leaf", "solve maple-leaf --size 300 --cmap inferno --background black"),
    ("dragon", "Heighway's dragon, and its two halves", "attractor dragon --size 360 --cmap maps"),
    ("gmn", "Four similarities that overlap", "solve gmn --size 300"),
    (
        "restricted",
        "A chaos game that never takes the same corner twice in a row",
        "solve restricted --size 256 --cmap maps",
    ),
    (
        "rabbit",
        "Douady's rabbit, a Julia set that is drawn without a proven bound",
        "attractor rabbit --size 400 --cmap maps",
    ),
    ("apollonian", "The Apollonian gasket", "solve apollonian --size 400"),
    ("gifs", "A GIFS, whose maps take two points", "solve gifs-planar --size 300 --cmap magma_r"),
    ("tetrahedron", "Sierpinski's tetrahedron", "solve tetrahedron --size 256 --cmap maps"),
    (
        "bernoulli",
        "The Bernoulli convolution of the golden ratio, whose maps overlap",
        "solve bernoulli-golden --size 560 --cmap maps",
    ),
    ("dickman", "Dickman's law, from a map with noise", "solve dickman --size 560"),
]
INTRODUCTION = """# Pictures

Each picture was drawn by the command above it, from a system in the gallery. `solve` draws the
invariant measure, with shades that show how much mass each pixel has. `attractor` draws only the
set. `--cmap maps` colours each point by the map that was applied last, which shows how the whole is
made of copies of itself.

[Command line and formats](cli-and-formats.md#pictures) describes the options. In Python, `save`
takes the same ones. The command `python examples/pictures.py docs` writes this page, and reduces
each picture to {colours} colours to keep its file small.
"""


def draw(command: str, name: str) -> None:
    with redirect_stdout(StringIO()):
        if status := main([*shlex.split(command), "-o", name]):
            sys.exit(status)
    with Image.open(name) as image:
        small = image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    small.save(name, optimize=True)


folder = Path(sys.argv[1] if sys.argv[1:] else "pictures")
(images := folder / "img/pictures").mkdir(parents=True, exist_ok=True)
page = [INTRODUCTION.format(colours=COLOURS)]
for stem, caption, command in PICTURES:
    with chdir(images):
        draw(command, f"{stem}.png")
    page.append(
        f"## {caption}\n\n```shell\nifsfast {command} -o {stem}.png\n```\n\n"
        f"![{caption}](img/pictures/{stem}.png)\n"
    )
(folder / "pictures.md").write_text("\n".join(page), "utf-8")
