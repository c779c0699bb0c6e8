"""Write measured tables into the docs, between their markers."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from .study import Report, markdown, options

DOCS = Path(__file__).resolve().parents[1] / "docs"
SLOT = re.compile(
    r"<!-- table: (?P<name>[\w-]+) -->\n(?:(?!<!--).)*<!-- end of table -->", re.S
)


def rewrite(page: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """Put each table between its markers. The page must have one place for each."""
    places = [found["name"] for found in SLOT.finditer(page)]
    if any(places.count(name) != 1 for name in tables):
        raise ValueError(
            f"The page has places for {sorted(places)}, but the studies made "
            f"{sorted(tables)}. Give each table one '<!-- table: NAME -->' line, followed "
            "by '<!-- end of table -->'."
        )

    def filled(found: re.Match[str]) -> str:
        if found["name"] not in tables:
            return found[0]
        table = markdown(tables[found["name"]])
        return f"<!-- table: {found['name']} -->\n\n{table}\n\n<!-- end of table -->"

    return SLOT.sub(filled, page)


def update(page: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Rewrite a page's tables in place."""
    page.write_text(rewrite(page.read_text(encoding="utf-8"), tables), encoding="utf-8")


def machine(**more: object) -> pd.DataFrame:
    """What the times were measured on."""
    listing = Path("/proc/cpuinfo")
    model = (
        re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    )
    processor = model[1] if model else platform.processor() or platform.machine()
    facts = {
        "processor": processor,
        "cores": os.cpu_count(),
        "Python": platform.python_version(),
    }
    return pd.DataFrame(
        [facts | {name: version(name.lower()) for name in ("NumPy", "SciPy")} | more]
    )


def table_command(
    study: Callable[[bool], Report], page: str, description: str | None
) -> Report:
    """Run a study as the command line asks. ``--docs`` writes its tables into ``page``."""
    parser = options(description, plots=False, workers=False)
    parser.add_argument("--docs", action="store_true", help="write the table into docs/")
    given = parser.parse_args()
    report = study(given.quick)
    report.publish(None)
    if given.docs:
        update(DOCS / page, report.tables)
    return report
