"""Run the code of the docs, and rewrite the outputs and pictures that they show.

    python docs/scripts/examples.py [PAGE ...]

A ``text`` block straight after a Python block holds what that block prints, and its last
value, as in a notebook. A picture straight after either is the block's last figure.
"""

import ast
import io
import re
import sys
import tempfile
import textwrap
import types
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import matplotlib
import pandas as pd
from matplotlib import pyplot
from matplotlib.artist import Artist
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

EXAMPLE = re.compile(
    r"^(?P<fence> *```)python\n(?P<code>.*?)^(?P=fence)\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)

DOTS_PER_INCH = 100
DIGITS = 4


class Example(NamedTuple):
    """A block that has just been run. Its figures are still open."""

    place: re.Match[str]
    output: str


def run(page: Path, reader: types.ModuleType) -> Iterator[Example]:
    """Run a page's blocks in order, in the namespace of ``reader``."""
    text = page.read_text(encoding="utf-8")
    for place in EXAMPLE.finditer(text):
        # Blank lines make a traceback give the page's own line numbers.
        padding = "\n" * text.count("\n", 0, place.start("code"))
        tree = ast.parse(padding + textwrap.dedent(place["code"]))
        last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(tree, page, "exec"), vars(reader))
            if isinstance(last, ast.Expr):
                code = compile(ast.Expression(last.value), page, "eval")
                show(eval(code, vars(reader)))
        lines = printed.getvalue().strip("\n").splitlines()
        yield Example(place, "".join(f"{line.rstrip()}\n" for line in lines))


def show(value: object) -> None:
    """Print a value, in a way that does not depend on the version of pandas."""
    if isinstance(value, pd.DataFrame | pd.Series):
        print(value.to_string(float_format=f"{{:.{DIGITS}g}}".format))
    elif value is not None and not isinstance(value, Artist):
        print(value)


def save_picture(path: Path) -> None:
    """Save the current figure, with few colours to keep it small."""
    path.parent.mkdir(exist_ok=True)
    pyplot.savefig(path, dpi=DOTS_PER_INCH)
    image = Image.open(path).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def refresh(page: Path) -> None:
    """Rewrite one page's outputs and pictures."""
    reader = sys.modules["docs_reader"] = types.ModuleType("docs_reader")
    examples = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder), matplotlib.rc_context():
        for example in run(page, reader):
            examples.append(example)
            if example.place["picture"] and pyplot.get_fignums():
                save_picture(page.parent / example.place["picture"])
            pyplot.close("all")
    text = page.read_text(encoding="utf-8")
    for place, output in reversed(examples):
        if place["output"] is not None:
            text = text[: place.start("output")] + output + text[place.end("output") :]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    matplotlib.use("Agg")
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(chosen)
