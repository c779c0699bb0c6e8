"""What one part of the data says about the whole, in a form that merges with the next's."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import DataError
from ..formula.model import Formula
from ..linalg.arrays import Array, Index
from .complete_rows import Variables
from .inputs import joined
from .levels import Tally
from .roles import require_numeric_covariates
from .sampling import covering_rows, lowest, priorities
from .spec import Kind
from .training import summarised
from .values import Labels, Numbers, Value, recode


@dataclass(frozen=True, eq=False)
class Content:
    """The types, levels and sampled rows of parts that have complete rows."""

    sources: dict[str, Kind]
    numbers: dict[str, Kind]
    tallies: dict[str, Tally]
    values: dict[str, Value]
    """At the sampled rows, as are the next four."""
    inputs: dict[str, Value]
    weights: Array
    index: pd.Index
    ranks: Index
    varied: frozenset[str] = frozenset()
    """The variables known to have too many distinct values to keep a row for each."""

    def take(self, rows: Index) -> Content:
        """The same, with fewer sampled rows."""
        values = {label: value.take(rows) for label, value in self.values.items()}
        return replace(
            self,
            values=values,
            inputs={name: value.take(rows) for name, value in self.inputs.items()},
            weights=self.weights[rows],
            index=self.index[rows],
            ranks=self.ranks[rows],
        )


@dataclass(frozen=True)
class PartSummary:
    """Counts of rows, and what is in them."""

    total: int
    complete: int
    active: int
    gaps: Counter[str]
    content: Content | None


@dataclass(frozen=True)
class Summariser:
    """Makes and merges summaries whose size does not grow with the rows."""

    formula: Formula
    sample_rows: int
    few: int

    def of(self, seen: Variables, first_row: int) -> PartSummary:
        """The summary of one part, whose rows are numbered from ``first_row``."""
        content = None
        if len(seen.index):
            seen, tallies, numbers = summarised(self.formula, seen)
            require_numeric_covariates(self.formula, tallies)
            positions = np.arange(seen.total)
            if seen.kept is not None:
                positions = positions[seen.kept]
            ranks = priorities(first_row + positions)
            content = Content(
                seen.sources,
                numbers,
                tallies,
                seen.values,
                seen.inputs,
                seen.weights,
                seen.index,
                ranks,
            )
            if seen.active is not None:
                content = content.take(seen.active)
            content = self.thinned(content)
        return PartSummary(
            seen.total, len(seen.index), seen.active_count, Counter(seen.gaps), content
        )

    def merge(self, first: PartSummary, second: PartSummary) -> PartSummary:
        """The summary of two parts, one after the other."""
        content = first.content or second.content
        if first.content and second.content:
            content = self.thinned(_joined(first.content, second.content))
        return PartSummary(
            total=first.total + second.total,
            complete=first.complete + second.complete,
            active=first.active + second.active,
            gaps=first.gaps + second.gaps,
            content=content,
        )

    def thinned(self, content: Content) -> Content:
        """Keep the representative rows, and those with an extreme or a rare value."""
        codes = [
            value.codes for value in content.values.values() if isinstance(value, Labels)
        ]
        numbers = {
            label: value.values
            for label, value in content.values.items()
            if isinstance(value, Numbers)
        }
        chosen = lowest(content.ranks, self.sample_rows)
        keep, varied = covering_rows(codes, numbers, chosen, self.few, content.varied)
        return replace(content.take(np.flatnonzero(keep)), varied=frozenset(varied))


def _describe(kind: Kind) -> str:
    name = "text" if kind.name == "category" else kind.name
    if kind.zone:
        name += " with a time zone"
    if kind.width:
        name += f" of width {kind.width}"
    return name


def _joined(first: Content, second: Content) -> Content:
    for name, kind in first.sources.items():
        if (one := _describe(kind)) != (other := _describe(second.sources[name])):
            raise DataError(
                f"The column {name!r} is of type {one} in one part of the data, and "
                f"{other} in another. Give it one type throughout."
            )
    tallies = {
        label: tally.merged(second.tallies[label], label)
        for label, tally in first.tallies.items()
    }
    values = {
        label: _concatenated(value, second.values[label], tallies.get(label))
        for label, value in first.values.items()
    }
    return replace(
        first,
        tallies=tallies,
        values=values,
        inputs={
            name: joined(value, second.inputs[name]) for name, value in first.inputs.items()
        },
        weights=np.concatenate([first.weights, second.weights]),
        index=first.index.append(second.index),
        ranks=np.concatenate([first.ranks, second.ranks]),
        varied=first.varied | second.varied,
    )


def _concatenated(first: Value, second: Value, tally: Tally | None) -> Value:
    if isinstance(first, Numbers) and isinstance(second, Numbers):
        return replace(first, raw=np.concatenate([first.values, second.values]))
    assert isinstance(first, Labels) and isinstance(second, Labels) and tally is not None
    place = {label: position for position, label in enumerate(tally.labels)}
    codes = [
        recode(part.codes, [place[label] for label in part.labels])
        for part in (first, second)
    ]
    return replace(first, codes=np.concatenate(codes), labels=tally.labels, keys=tally.keys)
