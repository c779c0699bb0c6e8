"""Check the arguments of ``gam`` and ``bam``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..design.terms import Terms, bare_label
from ..errors import GAMError, choose, flag, is_number, listing, suggestion
from ..families import Family, resolve_family
from ..fitting.control import Control
from ..linalg.arrays import Array

METHODS = {
    **dict.fromkeys(["gcv.cp", "gcv", "ubre", "aic"], "GCV.Cp"),
    **dict.fromkeys(["gacv.cp", "gacv"], "GACV.Cp"),
    **dict.fromkeys(["reml", "freml"], "REML"),
    "ml": "ML",
}

FROM_R = {
    "offset": "Put the offset in the formula, as in + offset(log(area)), so that prediction keeps it.",
    "subset": "Select the rows first, as in data=df[df['x'] > 0].",
    "na_action": 'Write missing="drop", the default, or missing="raise".',
    "discrete": "bam always discretises, and bins= sets how finely; gam never does. Leave it out.",
    "optimizer": 'Write control=Control(optimizer="newton") or "bfgs".',
    **dict.fromkeys(
        ("nthreads", "n_jobs"),
        "Threads are chosen by the size of the problem. Leave it out.",
    ),
    **dict.fromkeys(
        ("maxit", "max_iter", "maxiter"), "Write control=Control(max_iterations=...)."
    ),
    **dict.fromkeys(
        ("lam", "alpha"), "Smoothing parameters are estimated. To fix them, give sp=."
    ),
    **dict.fromkeys(("sample_weight", "var_weights"), "Write weights=."),
    **dict.fromkeys(("seed", "random_state"), "A fit is deterministic. Leave it out."),
    "exposure": "Put it in the formula, as in 'y ~ s(x) + offset(log(exposure))'.",
    "random": 'A random effect is a term of the formula, as in s(group, bs="re").',
    "correlation": 'For AR(1) errors, give rho= a number or "estimate", and ar_start= for several series.',
    "contrasts": 'Factors always get treatment coding. relevel(factor(x), "b") sets the reference.',
    "parapen": 'For a ridge penalty on a parametric term, write s(x, bs="re").',
    "cluster": "Give bam a Dask frame, and it uses the Dask client that is open.",
    "chunk_size": "The size of blocks is chosen automatically. Leave it out.",
    "drop_unused_levels": "Unused levels are always dropped. Leave it out.",
    "link": 'Give the link to the family, as in family=binomial(link="probit").',
    "bins": "Only bam rounds covariates. Use bam, or leave it out.",
}

EXTREME = 1e100
"""A scale or smoothing parameter past this, or below its inverse, would overflow when it is squared."""

KEYWORDS = (
    *(
        "formula",
        "data",
        "family",
        "weights",
        "method",
        "gamma",
        "scale",
        "select",
        "sp",
        "knots",
    ),
    *("neighbours", "context", "rho", "ar_start", "missing", "control", "progress"),
)


def refuse_unknown(function: str, unknown: Mapping[str, Any]) -> None:
    """Raise for any keyword that the function does not take, with what to write in its place."""
    known = (*KEYWORDS, "bins") if function == "bam" else KEYWORDS
    for name in unknown:
        advice = FROM_R.get(name.replace(".", "_").lower())
        advice = (
            advice
            or f"{suggestion(name, known, 0.65)} It takes {listing(known, 20)}.".strip()
        )
        raise UnknownArgument(f"{function}() has no argument {name}=. {advice}")


class UnknownArgument(GAMError, TypeError):
    """A keyword that a function does not take. Python reports that as a TypeError, so this is one too."""


@dataclass(frozen=True)
class Options:
    """The checked arguments that do not depend on the data."""

    family: Family
    method: str
    criterion: str
    gamma: float
    scale: float | None
    """φ, where it is known."""
    select: bool
    sp: Any
    rho: float | str | None
    control: Control
    progress: bool | None


def check_options(
    family: Any,
    method: Any,
    default_method: str,
    gamma: Any,
    scale: Any,
    select: Any,
    sp: Any,
    rho: Any,
    ar_start: Any,
    missing: Any,
    control: Any,
    progress: Any,
) -> Options:
    """Raise for the first argument that cannot be used."""
    choose("value of missing", missing, ["drop", "raise"])
    if not (is_number(gamma) and gamma > 0):
        raise GAMError(f"gamma must be a positive number, such as 1.4, not {gamma!r}.")
    if control is not None and not isinstance(control, Control):
        raise GAMError(
            f"control must be a Control, as in control=Control(max_iterations=50), not {control!r}."
        )
    if isinstance(family, Mapping) or hasattr(family, "columns"):
        raise GAMError(
            "The data come before the family, unlike in R: write gam(formula, data, family)."
        )
    family, scale = _scale(resolve_family(family), scale)
    rho = _rho(rho, ar_start, family)
    method = _method(method, "REML" if rho == "estimate" else default_method, family)
    if rho == "estimate" and method not in ("REML", "ML"):
        raise GAMError(
            f'rho="estimate" needs method="REML" or "ML", not {method!r}. Or give rho a number.'
        )
    criterion = (
        method
        if method in ("REML", "ML")
        else "UBRE"
        if scale is not None
        else method.removesuffix(".Cp")
    )
    progress = None if progress is None else flag("progress", progress)
    select = flag("select", select)
    return Options(
        family,
        method,
        criterion,
        float(gamma),
        scale,
        select,
        sp,
        rho,
        control or Control(),
        progress,
    )


def _method(method: Any, default: str, family: Family) -> str:
    if method is None:
        return "REML" if family.needs_marginal_likelihood else default
    found = METHODS.get(method.strip().lower()) if isinstance(method, str) else None
    found = found or choose("method", method, dict.fromkeys(METHODS.values()))
    if family.needs_marginal_likelihood and found not in ("REML", "ML"):
        raise GAMError(
            f'The {family.name} family cannot be fitted by {found}. Use method="REML" or "ML"; or, for a '
            "known "
            "parameter, a family such as negbin(theta=...) or Tweedie(p=...)."
        )
    return found


def _scale(family: Family, scale: Any) -> tuple[Family, float | None]:
    if scale is not None and not is_number(scale):
        raise GAMError(
            f"scale must be a positive number if it is known, or negative to estimate it, not {scale!r}."
        )
    if scale is not None and scale > 0 and not 1 / EXTREME <= scale <= EXTREME:
        raise GAMError(
            f"A known scale must be between 1e-100 and 1e100, not {scale!r}. Rescale the response."
        )
    if not scale or (family.fixed_scale and scale == 1):
        return family, 1.0 if family.fixed_scale else None
    return family.with_free_scale() if family.fixed_scale else family, float(
        scale
    ) if scale > 0 else None


def _rho(rho: Any, ar_start: Any, family: Family) -> float | str | None:
    if rho is None:
        if ar_start is not None:
            raise GAMError(
                'ar_start marks where AR(1) series start, so it needs rho: a number, or "estimate".'
            )
        return None
    if not (rho == "estimate" if isinstance(rho, str) else is_number(rho) and -1 < rho < 1):
        raise GAMError(
            f'rho must be a number between -1 and 1, or "estimate", not {rho!r}.'
        )
    if not (family.quadratic and family.has_likelihood):
        raise GAMError(
            f"AR(1) errors need the gaussian family with the identity link, not {family.name} with "
            f"{family.link.name}. Leave rho out, and model the dependence with a smooth of time or a "
            "random effect."
        )
    return rho if isinstance(rho, str) else float(rho)


def smoothing_parameters(sp: Any, terms: Terms) -> Array:
    """A value for each smoothing parameter, NaN where it is to be estimated. The formula's own prevail."""
    names = terms.sp_names
    own = {
        p.name: p.fixed
        for s in terms.smooths
        for p in s.parameters
        if p.fixed is not None and p.fixed >= 0
    }
    given = (
        {} if sp is None else _named(sp, names, [name for name in names if name not in own])
    )
    values = np.array(
        [own.get(name, given.get(name, np.nan)) for name in names], dtype=float
    )
    if (values > EXTREME).any() or ((values > 0) & (values < 1 / EXTREME)).any():
        raise GAMError(
            "Each entry of sp must be 0, or between 1e-100 and 1e100, or negative to estimate it."
        )
    return np.where(values >= 0, values, np.nan)


def _named(sp: Any, names: list[str], open_names: list[str]) -> dict[str, float]:
    by_plain = {bare_label(name): name for name in names}
    keys = list(sp.keys()) if isinstance(sp, Mapping | pd.Series) else []
    keyed = isinstance(sp, Mapping) or any(bare_label(key) in by_plain for key in keys)
    entries = np.atleast_1d(
        np.array(list(sp.values()) if isinstance(sp, Mapping) else sp, dtype=object)
    )
    if entries.ndim > 1 or not all(entry is None or _is_real(entry) for entry in entries):
        raise GAMError(
            f"sp must be a list of numbers, one for each of {listing(names)}, not {sp!r}."
        )
    values = [
        np.nan if entry is None else float(max(min(entry, 1e300), -1)) for entry in entries
    ]
    if keyed:
        chosen = [
            by_plain.get(bare_label(key)) or choose("name in sp", key, names)
            for key in keys
        ]
        return dict(zip(chosen, values, strict=True))
    if len(values) not in (len(names), len(open_names)):
        raise GAMError(
            f"sp has {len(values)} value{'s' * (len(values) != 1)}, but the model has {len(names)} smoothing "
            f"parameter{'s' * (len(names) != 1)}: {listing(names) or 'none'}. Give one for each, with -1 "
            "to estimate it."
        )
    return dict(
        zip(names if len(values) == len(names) else open_names, values, strict=True)
    )


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
