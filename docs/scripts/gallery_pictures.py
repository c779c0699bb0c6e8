"""Draw the pictures of docs/gallery.md by running its code: python docs/scripts/gallery_pictures.py"""

import re
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot
from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?", re.M | re.S
)


def main() -> None:
    """Save the figure of each block as the picture that follows it, with few colours to keep it small."""
    matplotlib.use("Agg")
    names: dict[str, Any] = {}
    for block in BLOCK.finditer((DOCS / "gallery.md").read_text(encoding="utf-8")):
        exec(block["code"], names)
        if block["picture"]:
            path = DOCS / block["picture"]
            path.parent.mkdir(exist_ok=True)
            pyplot.savefig(path, dpi=90 if path.parent.name == "gallery" else 110)
            Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
                path, optimize=True
            )
        pyplot.close("all")


if __name__ == "__main__":
    main()
