"""Check the arguments of ``gam`` and ``bam``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import GAMError, choose, flag, is_number
from ..families import DistributionalFamily, Family, resolve_family
from ..families.quantile import Quantile
from ..fitting.control import Control

METHODS = {
    **dict.fromkeys(["gcv.cp", "gcv", "ubre", "aic"], "GCV.Cp"),
    **dict.fromkeys(["gacv.cp", "gacv"], "GACV.Cp"),
    **dict.fromkeys(["reml", "freml"], "REML"),
    "ml": "ML",
    "ncv": "NCV",
}

EXTREME = 1e100
"""A scale or smoothing parameter past this, or below its inverse, overflows if squared."""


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
    min_sp: Any = None
    para_pen: Any = None

    @property
    def needs_dense_algebra(self) -> bool:
        """Whether no term can stay sparse.

        NCV needs G⁻¹ between any two rows, and a risk set links all the levels in it.
        """
        return self.method == "NCV" or self.family.is_survival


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
    *,
    min_sp: Any = None,
    para_pen: Any = None,
) -> Options:
    """Raise for the first argument that cannot be used."""
    choose("value of missing", missing, ["drop", "raise"])
    if not (is_number(gamma) and gamma > 0):
        raise GAMError(f"gamma must be a positive number, such as 1.4, not {gamma!r}.")
    if control is not None and not isinstance(control, Control):
        raise GAMError(
            "control must be a Control, as in control=Control(max_iterations=50), not "
            f"{control!r}."
        )
    is_table = isinstance(family, Mapping) or hasattr(family, "columns")
    if is_table and not isinstance(family, DistributionalFamily | type):
        raise GAMError(
            "The data come before the family, unlike in R: write gam(formula, data, "
            "family)."
        )
    family = resolve_family(family)
    if isinstance(family, DistributionalFamily):
        _check_for_several(family, method, scale, rho)
    _check_method_of_loss(family, method)
    family, scale = _scale(family, scale)
    rho = _rho(rho, ar_start, family)
    method = _method(method, "REML" if rho == "estimate" else default_method, family)
    if rho == "estimate" and method not in ("REML", "ML"):
        raise GAMError(
            f'rho="estimate" needs method="REML" or "ML", not {method!r}. Or give rho a '
            "number."
        )
    if rho is not None and method == "NCV":
        raise GAMError(
            "NCV does not model the errors' correlation, so it takes no rho. Leave rho out "
            'and list each row\'s neighbours in leave_out, or use method="REML".'
        )
    return Options(
        family=family,
        method=method,
        criterion=_criterion(method, scale),
        gamma=float(gamma),
        scale=scale,
        select=flag("select", select),
        sp=sp,
        rho=rho,
        control=control or Control(),
        progress=None if progress is None else flag("progress", progress),
        min_sp=min_sp,
        para_pen=para_pen,
    )


def _check_for_several(
    family: DistributionalFamily, method: Any, scale: Any, rho: Any
) -> None:
    """Refuse the options that a family with several predictors cannot honour."""
    if method is not None and METHODS.get(str(method).strip().lower()) != "REML":
        raise GAMError(
            f"The {family.name} family is fitted by REML, not by {method!r}. Leave method "
            "out, and compare models by their AIC."
        )
    if scale is not None and not (is_number(scale) and scale in (0, 1)):
        raise GAMError(
            f"The {family.name} family has no scale apart from its linear predictors. "
            "Leave scale out."
        )
    if rho is not None:
        raise GAMError(
            f"AR(1) errors need the gaussian family, not {family.name}. Leave rho out, and "
            "model the dependence with a smooth of time or a random effect."
        )


def _check_method_of_loss(family: Family, method: Any) -> None:
    """A partial likelihood and a quantile's loss have no deviance to cross-validate."""
    if method is None or not (family.is_survival or isinstance(family, Quantile)):
        return
    name = METHODS.get(str(method).strip().lower())
    if name not in (None, "REML", "ML"):
        raise GAMError(
            f'The {family.name} family cannot be fitted by {name}. Use method="REML" or '
            '"ML".'
        )


def _criterion(method: str, scale: float | None) -> str:
    """The ``.Cp`` of a method's name means UBRE, or Mallows' Cp, if the scale is known."""
    if method.endswith(".Cp") and scale is not None:
        return "UBRE"
    return method.removesuffix(".Cp")


def _method(method: Any, default: str, family: Family) -> str:
    if method is None:
        return "REML" if family.needs_marginal_likelihood else default
    if isinstance(method, str):
        method = METHODS.get(method.strip().lower(), method)
    method = choose("method", method, dict.fromkeys(METHODS.values()))
    if family.needs_marginal_likelihood and method not in ("REML", "ML", "NCV"):
        raise GAMError(
            f'The {family.name} family cannot be fitted by {method}. Use method="REML" or '
            '"ML"; or, for a known parameter, a family such as negbin(theta=...) or '
            "Tweedie(p=...)."
        )
    return method


def _scale(family: Family, scale: Any) -> tuple[Family, float | None]:
    """The family and the known scale. As in mgcv, zero means the family's default."""
    if scale is not None and not is_number(scale):
        raise GAMError(
            "scale must be a positive number if it is known, or negative to estimate it, "
            f"not {scale!r}."
        )
    if scale is not None and scale > 0 and not 1 / EXTREME <= scale <= EXTREME:
        raise GAMError(
            f"A known scale must be between 1e-100 and 1e100, not {scale!r}. Rescale the "
            "response."
        )
    if family.fixed_scale:
        if not scale or scale == 1:
            return family, 1.0
        family = family.with_free_scale()
    if not scale or scale < 0:
        return family, None
    return family, float(scale)


def _rho(rho: Any, ar_start: Any, family: Family) -> float | str | None:
    if rho is None:
        if ar_start is not None:
            raise GAMError(
                "ar_start marks where AR(1) series start, so it needs rho: a number, or "
                '"estimate".'
            )
        return None
    estimated = isinstance(rho, str) and rho == "estimate"
    if not (estimated or (is_number(rho) and -1 < rho < 1)):
        raise GAMError(
            f'rho must be a number between -1 and 1, or "estimate", not {rho!r}.'
        )
    if not (family.quadratic and family.has_likelihood):
        raise GAMError(
            "AR(1) errors need the gaussian family with the identity link, not "
            f"{family.name} with {family.link.name}. Leave rho out, and model the "
            "dependence with a smooth of time or a random effect."
        )
    return "estimate" if estimated else float(rho)
