"""What the studies share: options, a pool for the replicates, and the form of results."""

from __future__ import annotations

import argparse
import multiprocessing
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from pygam_direct.linalg.arrays import Array

Replicate = Callable[[str, int], list[dict[str, object]]]


@dataclass(frozen=True)
class Report:
    """A study's tables and pictures, under the names that docs/paper.md knows them by."""

    tables: dict[str, pd.DataFrame]
    figures: dict[str, Figure] = field(default_factory=dict)

    def publish(self, plots: Path | None) -> None:
        """Print the tables, and write the pictures to any folder ``plots``."""
        for name, table in self.tables.items():
            print(f"{name}\n\n{markdown(table)}\n", flush=True)
        if plots is not None:
            plots.mkdir(parents=True, exist_ok=True)
            for name, figure in self.figures.items():
                figure.savefig(plots / f"{name}.png", dpi=100)


def markdown(table: pd.DataFrame) -> str:
    """A Markdown table, with a blank for each missing value."""

    def cell(value: object) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, float):
            return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
        return str(value)

    rows = [
        table.columns,
        ["---"] * table.shape[1],
        *table.astype(object).itertuples(index=False),
    ]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)


def covered(band: pd.DataFrame, truth: Array | float) -> float:
    """The share of the rows at which the band holds the truth."""
    return float(((band["lower"] <= truth) & (truth <= band["upper"])).mean())


def options(
    description: str | None, plots: bool = True, workers: bool = True
) -> argparse.ArgumentParser:
    """The arguments that every study takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--quick",
        action="store_true",
        help="a small run that shows only that the study works",
    )
    if workers:
        parser.add_argument(
            "--workers",
            type=_positive,
            default=min(os.cpu_count() or 1, 2),
            help="processes to use",
        )
    if plots:
        parser.add_argument(
            "--plots", type=Path, metavar="FOLDER", help="where to write the pictures"
        )
    return parser


def command(study: Callable[[bool, int], Report], description: str | None) -> None:
    """Run a simulation study as the command line asks."""
    given = options(description).parse_args()
    study(given.quick, given.workers).publish(given.plots)


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def run_replicates(
    replicate: Replicate, counts: Mapping[str, int], workers: int
) -> pd.DataFrame:
    """The records of ``replicate(case, number)``, for each number below a case's count."""
    cases, numbers = zip(
        *[(case, number) for case, count in counts.items() for number in range(count)],
        strict=True,
    )
    results: Iterable[list[dict[str, object]]]
    if workers == 1:
        with threadpool_limits(1):
            replicate(cases[0], 0)
            results = list(map(replicate, cases, numbers))
    else:
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, context, _warm_up, (replicate, cases[0])) as pool:
            results = list(pool.map(replicate, cases, numbers, chunksize=5))
    return pd.DataFrame(
        {"case": case, "replicate": number, **record}
        for case, number, records in zip(cases, numbers, results, strict=True)
        for record in records
    )


def _warm_up(replicate: Replicate, case: str) -> None:
    """Keep imports and idle BLAS threads out of the CPU times."""
    threadpool_limits(1)
    replicate(case, 0)
