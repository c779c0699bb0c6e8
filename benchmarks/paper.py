"""Run every study of docs/paper.md, draw its pictures, and rewrite its tables in place."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from . import additive, concurvity, coverage, fisheries, mixed, reliability
from .pages import DOCS, machine, update
from .study import options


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
        "--docs",
        type=Path,
        default=DOCS,
        metavar="FOLDER",
        help="the folder that holds paper.md",
    )
    given = parser.parse_args(arguments)
    page = given.docs / "paper.md"
    if not page.is_file():
        parser.error(f"there is no {page}; give --docs the folder that holds it")
    if given.quick and given.docs.resolve() == DOCS:
        parser.error(
            "--quick would replace the published figures; give --docs a copy of the folder"
        )
    reports = [fisheries.study(given.mack, given.quick)]
    reports += [
        each.study(given.quick, given.workers)
        for each in (additive, mixed, concurvity, coverage, reliability)
    ]
    tables = {"machine": machine(processes=given.workers)}
    for report in reports:
        report.publish(given.docs / "images" / "paper")
        tables |= report.tables
    update(page, tables)


if __name__ == "__main__":
    main()
