"""Run every study of docs/paper.md, draw its pictures, and rewrite its tables in place."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from . import additive, concurvity, coverage, fisheries, mixed, reliability
from .study import markdown, options

DOCS = Path(__file__).resolve().parents[1] / "docs"
SLOT = re.compile(r"<!-- table: (?P<name>[\w-]+) -->\n(?:(?!<!--).)*<!-- end of table -->", re.S)


def rewrite(page: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """Put each table between its markers. The page must have one place for each, and no other."""
    places = sorted(found["name"] for found in SLOT.finditer(page))
    if places != sorted(tables):
        raise ValueError(
            f"The page has places for {places}, but the studies made {sorted(tables)}. Give each table one "
            "'<!-- table: NAME -->' line, followed by '<!-- end of table -->'."
        )
    return SLOT.sub(
        lambda found: (
            f"<!-- table: {found['name']} -->\n\n{markdown(tables[found['name']])}\n\n<!-- end of table -->"
        ),
        page,
    )


def machine(workers: int) -> pd.DataFrame:
    """What the times were measured on."""
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    facts = {
        "processor": processor,
        "cores": os.cpu_count(),
        "processes": workers,
        "Python": platform.python_version(),
    }
    return pd.DataFrame([facts | {name: version(name.lower()) for name in ("NumPy", "SciPy")}])


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = options(__doc__, plots=False)
    parser.add_argument(
        "--mack",
        type=fisheries.read_survey,
        required=True,
        metavar="PATH",
        help="gamair's mack table, as CSV",
    )
    parser.add_argument(
        "--docs", type=Path, default=DOCS, metavar="FOLDER", help="the folder that holds paper.md"
    )
    given = parser.parse_args(arguments)
    page = given.docs / "paper.md"
    if not page.is_file():
        parser.error(f"there is no {page}; give --docs the folder that holds it")
    if given.quick and given.docs.resolve() == DOCS:
        parser.error("--quick would replace the published figures; give --docs a copy of the folder")
    reports = [fisheries.study(given.mack, given.quick)]
    reports += [
        each.study(given.quick, given.workers)
        for each in (additive, mixed, concurvity, coverage, reliability)
    ]
    tables = {"machine": machine(given.workers)}
    for report in reports:
        report.publish(given.docs / "images" / "paper")
        tables |= report.tables
    page.write_text(rewrite(page.read_text(encoding="utf-8"), tables), encoding="utf-8")


if __name__ == "__main__":
    main()
