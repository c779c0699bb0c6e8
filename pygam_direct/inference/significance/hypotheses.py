"""Tests of linear constraints on the coefficients, and of all the terms of one model."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import GAMError, listing, suggestion
from ...linalg.arrays import Array, Index
from ..covariance import times_covariance
from ..model import Model
from .terms import parametric_table, smooth_table

NEGLIGIBLE = 1e-10
"""A smaller eigenvalue of the constraints' correlations marks one that repeats others."""

EXAMPLE = '"fac[T.b] - fac[T.c] = 0"'


class Constraints(NamedTuple):
    """The hypothesis Rβ = values, on the few coefficients that it involves."""

    positions: Index
    R: Array
    values: Array


class Estimates(NamedTuple):
    """Rβ̂ and its covariance, beside the values that it is tested against."""

    effect: Array
    covariance: Array
    values: Array
    labels: list[str]
    """Each constraint, written out."""

    def wald(self) -> tuple[float, int]:
        """The statistic, and the number of constraints that do not repeat others."""
        errors = np.sqrt(self.covariance.diagonal())
        spreads, axes = np.linalg.eigh(self.covariance / np.outer(errors, errors))
        scores = axes.T @ ((self.effect - self.values) / errors)
        counted = spreads > NEGLIGIBLE * spreads[-1]
        if np.linalg.norm(scores[~counted]) > np.sqrt(NEGLIGIBLE) * max(
            np.linalg.norm(scores), 1
        ):
            raise GAMError(
                "The constraints contradict each other, or their covariance is singular. "
                "Test fewer of them."
            )
        return float(scores[counted] ** 2 @ (1 / spreads[counted])), int(counted.sum())


def estimates(model: Model, given: Any, covariance: Any = None) -> Estimates:
    """Under the model's covariance, or under the user's."""
    names = model.terms.names
    posterior = model.posterior
    positions, R, values = read_constraints(given, names)
    if len(redundant := np.intersect1d(positions, posterior.redundant)):
        raise GAMError(
            f"{listing(names[j] for j in redundant)} is redundant, and was set to zero, so "
            "it cannot be tested. Remove the terms that repeat others."
        )
    if covariance is None:
        rows = np.zeros((len(R), len(names)))
        rows[:, positions] = R
        rows = posterior.coordinates.to_engine(rows)
        spread = times_covariance(model, rows) @ rows.T
    else:
        spread = R @ _block(covariance, names, positions) @ R.T
    if not (spread.diagonal() > 0).all():
        raise GAMError(
            "A constraint has no variance, so it cannot be tested. Each must involve a "
            f"coefficient that was estimated, as in {EXAMPLE}."
        )
    involved = [names[position] for position in positions]
    labels = [_written(row, involved, value) for row, value in zip(R, values, strict=True)]
    return Estimates(R @ posterior.coefficients[positions], spread, values, labels)


def _written(weights: Array, names: Sequence[str], value: float) -> str:
    """Such as "a - 2*b = 0"."""
    text = ""
    for place in np.flatnonzero(weights).tolist():
        size = abs(weights[place])
        text += " - " if weights[place] < 0 else " + "
        text += names[place] if size == 1 else f"{size:g}*{names[place]}"
    return f"{text.removeprefix(' + ').strip()} = {value:zg}"


def _block(covariance: Any, names: Sequence[str], positions: Index) -> Array:
    wanted = [names[position] for position in positions]
    if isinstance(covariance, pd.DataFrame):
        if set(wanted) <= set(covariance.index) & set(covariance.columns):
            return covariance.loc[wanted, wanted].to_numpy(float)
    elif np.shape(covariance) == (len(names), len(names)):
        return np.asarray(covariance, float)[np.ix_(positions, positions)]
    raise GAMError(
        f"cov_p must be a covariance that has {listing(wanted)}, as cov_params() gives."
    )


def read_constraints(given: Any, names: Sequence[str]) -> Constraints:
    """From text, a list or mapping of texts, a matrix R, or a pair (R, values)."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, Mapping):
        given = [f"{text} = {value}" for text, value in given.items()]
    if isinstance(given, list | tuple) and given and all(isinstance(g, str) for g in given):
        return _from_text(", ".join(given), names)
    values: Any = 0.0
    if isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]):
        given, values = given
    wrong = GAMError(
        f"Give the constraints as text, such as {EXAMPLE}; as a matrix of finite numbers "
        f"with a column for each of the {len(names)} coefficients; or as a pair of such a "
        "matrix and a value for each of its rows."
    )
    try:
        if isinstance(given, pd.Series):
            given = given.to_frame().T
        if isinstance(given, pd.DataFrame) and set(given.columns) <= set(names):
            given = given.reindex(columns=names, fill_value=0)
        R = np.atleast_2d(np.asarray(given, float))
        values = np.broadcast_to(np.ravel(np.asarray(values, float)), len(R))
    except (TypeError, ValueError):
        raise wrong from None
    if (
        R.shape[1:] != (len(names),)
        or not len(R)
        or not np.isfinite(R + values[:, None]).all()
    ):
        raise wrong
    positions = np.flatnonzero(R.any(axis=0))
    return Constraints(positions, R[:, positions], values)


def _from_text(text: str, names: Sequence[str]) -> Constraints:
    """formulaic reads the algebra. It sees plain names, in place of ``s(x).1`` and such."""
    from formulaic.errors import FormulaicError
    from formulaic.utils.constraints import LinearConstraints

    places = {name: place for place, name in enumerate(names) if name in text}
    found: dict[str, int] = {}

    def plain(match: re.Match[str]) -> str:
        place = places[match[1]]
        found[f"b{place}"] = place
        return f" b{place} "

    longest_first = (
        "|".join(map(re.escape, sorted(places, key=len, reverse=True))) or "(?!)"
    )
    pattern = re.compile(rf"(?<![\w.])`?({longest_first})`?(?![\w.\[(:])")
    algebra = pattern.sub(plain, text).replace("==", "=")
    rest = re.sub(r"(?<![\w.])[\d.]+(e[+-]?\d+)?", " ", pattern.sub(" ", text), flags=re.I)
    if unknown := re.search(r"[^\s=,+*/()-][^\s=+*/-]*", rest):
        name = unknown[0].rstrip(",")
        raise GAMError(
            f"The model has no coefficient {name!r}.{suggestion(name, names[:1000])} "
            f"Its coefficients are {listing(names)}."
        )
    # formulaic reads no exponent.
    algebra = re.sub(
        r"(?<![\w.])(\d+\.?\d*|\.\d+)[eE][+-]?\d+",
        lambda number: np.format_float_positional(float(number[0])) + "0",
        algebra,
    )
    try:
        read = LinearConstraints.from_spec(algebra, variable_names=list(found))
        R = np.asarray(read.constraint_matrix, float)
        values = np.asarray(read.constraint_values, float)
    except (FormulaicError, RuntimeError, ValueError, SyntaxError, ZeroDivisionError):
        R = values = np.empty(0)
    if not R.size:
        raise GAMError(
            f"{text!r} is no linear constraint on the coefficients. Write one such as "
            f"{EXAMPLE}, with commas between several."
        )
    return Constraints(np.array(list(found.values())), R, values)


def term_tests(model: Model) -> pd.DataFrame:
    """The summary's tests of the parametric terms and of the smooths, in one table."""
    parametric = parametric_table(model).astype(float)
    parametric.insert(0, "edf", parametric["df"])
    for term in model.terms.parametric.terms:
        if term.penalties and term.label in parametric.index:
            own = model.posterior.coordinates.of(term.label).internal
            parametric.loc[term.label, "edf"] = model.posterior.edf[own].sum()
    smooth = smooth_table(model).rename(columns={"ref_df": "df"})
    tables = [table for table in (parametric, smooth) if len(table)]
    return pd.concat(tables or [smooth]).rename_axis("term")
