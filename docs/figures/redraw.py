"""Run the tutorials, and put the pictures that they save in this folder."""

import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib

FIGURES = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def main() -> None:
    """Run each tutorial's code, and keep only the pictures among the files that it writes."""
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for page in sorted(FIGURES.parent.glob("tutorials/*.md")):
            exec("\n".join(BLOCK.findall(page.read_text(encoding="utf-8"))), {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, FIGURES)


if __name__ == "__main__":
    main()
