"""Saving a figure as a file small enough to keep in the repository."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

DOTS_PER_INCH = 100
# A palette makes the file a third of the size. Fewer colours would show as jagged lines.
N_COLOURS = 128


def save(canvas: Figure, path: Path) -> None:
    buffer = io.BytesIO()
    canvas.savefig(buffer, format="png", dpi=DOTS_PER_INCH)
    image = Image.open(buffer).convert("RGB").quantize(N_COLOURS, Image.Quantize.MAXCOVERAGE)
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path, optimize=True)
