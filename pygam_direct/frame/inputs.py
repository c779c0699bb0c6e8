"""The data's own columns behind the predictors, such as the ``x`` of ``s(log(x))``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..formula.model import Formula
from .columns import Categorical, Column
from .reading import source_names
from .roles import predictor_labels
from .spec import Kind
from .values import Labels, Numbers, Value, label_number, recode


def computed_from(formula: Formula, columns: Mapping[str, Value]) -> dict[str, Value]:
    """The columns that some predictor or offset is computed from."""
    labels = [*predictor_labels(formula), *formula.predictor.offsets]
    computed = [label for label in labels if label not in columns]
    names = source_names(formula, computed)
    return {name: columns[name] for name in names if name in columns}


def copied(value: Value) -> Value:
    """The same, sharing no memory with the user's table."""
    if isinstance(value, Labels):
        return replace(value, codes=value.codes.copy())
    return replace(value, raw=value.raw.copy())


def joined(first: Value, second: Value) -> Value:
    """The rows of one part of the data, and then those of the next."""
    if isinstance(first, Numbers) and isinstance(second, Numbers):
        return replace(first, raw=np.concatenate([first.raw, second.raw]))
    assert isinstance(first, Labels) and isinstance(second, Labels)
    labels = tuple(dict.fromkeys([*first.labels, *second.labels]))
    place = {label: position for position, label in enumerate(labels)}
    codes = recode(second.codes, [place[label] for label in second.labels])
    codes = np.concatenate([first.codes, codes])
    return replace(first, codes=codes, labels=labels, keys=range(len(labels)))


def as_input(column: Column, kind: Kind) -> Value:
    """A variable that is a column as it stands, as that column."""
    if isinstance(column, Categorical):
        positions = range(len(column.levels))
        return Labels(column.codes, column.levels, positions, "category", column.ordered)
    return Numbers(column.values, kind.name, kind.zone)


def level_values(labels: Sequence[str], kind: Kind) -> pd.Index:
    """The values that a column of this type has at some levels."""
    if kind.name == "boolean":
        return pd.Index([bool(label_number(label)) for label in labels])
    if kind.name == "number":
        return pd.Index(pd.to_numeric(list(labels)))
    if kind.name == "duration":
        return pd.to_timedelta([float(label) for label in labels], unit="D")
    if kind.name == "date":
        stamps = pd.to_datetime(list(labels), format="ISO8601", utc=kind.zone is not None)
        return stamps if kind.zone is None else stamps.tz_convert(kind.zone)
    return pd.CategoricalIndex(labels, categories=labels)
