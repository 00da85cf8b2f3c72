"""Draws the fern ever nearer, around one of its points, as one strip."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

import ifsfast as ifs

SIDE, GAP = 200, 8
WIDTHS = (10, 1e-2, 1e-5, 1e-8)

fern = ifs.gallery.get("fern")
centre = ifs.chaos_game(fern, 1, rng=1)[0]
strip = Image.new("RGB", (len(WIDTHS) * (SIDE + GAP) - GAP, SIDE), "white")
with tempfile.TemporaryDirectory() as folder:
    for k, width in enumerate(WIDTHS):
        window = [(c - width / 2, c + width / 2) for c in centre]
        mu = ifs.solve(fern, grid=SIDE, window=window, antialias=True)
        print(f"width {width:g}: mass {mu.mass.value:.3g}, bound {mu.error_bound}")
        ifs.save(mu, Path(folder, "view.png"), size=SIDE)
        with Image.open(Path(folder, "view.png")) as view:
            strip.paste(view, (k * (SIDE + GAP), 0))
strip.save(sys.argv[1] if len(sys.argv) > 1 else "zoom.png")
