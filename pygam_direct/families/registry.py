"""Families by name, and the reading of whatever a user passes as ``family``."""

from __future__ import annotations

from collections.abc import Callable
from inspect import signature
from typing import Any, TypeVar, cast

from ..errors import GAMError, choose, listing
from .base import Family
from .distributional import (
    DistributionalFamily,
    gammals,
    gaulss,
    gevlss,
    gumbls,
    multinom,
    mvn,
    shash,
    twlss,
    ziplss,
)
from .exponential.continuous import Gamma, gaussian, inverse_gaussian
from .exponential.counts import binomial, poisson
from .exponential.quasi_likelihood import quasi, quasibinomial, quasipoisson
from .extended.beta import betar
from .extended.censored_normal import cnorm
from .extended.negative_binomial import nb, negbin
from .extended.ordered import ocat
from .extended.scaled_t import scat
from .extended.tweedie import Tweedie, tw
from .extended.zero_inflated import ziP
from .links import LINKS
from .quantile import quantile
from .survival.cox import cox_ph

AnyFamily = Family | DistributionalFamily

_BUILT_IN: tuple[Callable[..., AnyFamily], ...] = (
    gaussian,
    binomial,
    poisson,
    Gamma,
    inverse_gaussian,
    quasibinomial,
    quasipoisson,
    quasi,
    negbin,
    Tweedie,
    nb,
    tw,
    betar,
    scat,
    ocat,
    ziP,
    cnorm,
    cox_ph,
    quantile,
    gammals,
    gaulss,
    gevlss,
    gumbls,
    multinom,
    mvn,
    shash,
    twlss,
    ziplss,
)

FAMILIES: dict[str, Callable[..., AnyFamily]] = {
    constructor.__name__: constructor for constructor in _BUILT_IN
}

R_NAMES = {"inverse.gaussian": "inverse_gaussian", "cox.ph": "cox_ph"}

F = TypeVar("F", bound=type[AnyFamily])


def register_family(family: F) -> F:
    """Make a family known by name, to ``gam`` and saved models. It decorates a class.

    Parameters
    ----------
    family : subclass of Family or of DistributionalFamily
        A frozen dataclass whose ``name`` is not that of a built-in family.
    """
    if not (isinstance(family, type) and issubclass(family, AnyFamily)):
        raise GAMError(f"register_family takes a subclass of Family, not {family!r}.")
    if not isinstance(getattr(family, "name", None), str):
        raise GAMError(
            f"The family {family.__name__} has no name. Set `name` to a string in its "
            "class."
        )
    if FAMILIES.get(family.name) in _BUILT_IN:
        raise GAMError(f"{family.name!r} is a built-in family. Give yours another name.")
    FAMILIES[family.name] = family
    return family


def resolve_family(value: object) -> Family:
    """The family that an instance, constructor, name or statsmodels family stands for."""
    if isinstance(value, AnyFamily):
        # One with several predictors answers what the shared steps ask of a `Family`.
        return cast(Family, value)
    if _statsmodels_name(value, "family") is not None:
        return _from_statsmodels(value() if isinstance(value, type) else value)
    if isinstance(value, str):
        value = FAMILIES[
            choose(
                "family",
                R_NAMES.get(value, value),
                FAMILIES,
            )
        ]
    if callable(value) and _needs_no_arguments(value):
        family = value()
        if isinstance(family, AnyFamily):
            return resolve_family(family)
    raise GAMError(
        f"{value!r} is not a family, nor a function that makes one without arguments. "
        "Write family=binomial, "
        f'binomial(link="probit") or "binomial". The families are {listing(FAMILIES, 30)}.'
    )


def _needs_no_arguments(function: Callable[..., object]) -> bool:
    if any(function is constructor for constructor in _BUILT_IN):
        return True
    try:
        signature(function).bind()
    except (TypeError, ValueError):
        return False
    return True


def _statsmodels_name(value: object, module: str) -> str | None:
    """The name of an object's class, if statsmodels defines it and not a subclass."""
    kind = value if isinstance(value, type) else type(value)
    return (
        kind.__name__
        if kind.__module__ == f"statsmodels.genmod.families.{module}"
        else None
    )


_POWER_LINKS = {1: "identity", 0: "log", -1: "inverse", 0.5: "sqrt", -2: "1/mu^2"}
_POWER_VARIANCES = {0: gaussian, 1: quasipoisson, 2: Gamma, 3: inverse_gaussian}
_SAME_FAMILIES = {
    "Gaussian": gaussian,
    "Binomial": binomial,
    "Poisson": poisson,
    "Gamma": Gamma,
    "InverseGaussian": inverse_gaussian,
}


def _from_statsmodels(family: Any) -> Family:
    link = (
        (_statsmodels_name(family.link, "links") or "").lower().replace("cauchy", "cauchit")
    )
    if link and hasattr(family.link, "power"):
        link = _POWER_LINKS.get(family.link.power, "")
    if link not in LINKS:
        raise GAMError(
            f"The statsmodels link {type(family.link).__name__} has no counterpart here. "
            "Use one of "
            f'{listing(LINKS, 30)}, as in poisson(link="log"), or add your own with '
            "register_link."
        )
    name = type(family).__name__
    if name == "NegativeBinomial":
        return negbin(1 / family.alpha, link=link) if family.alpha else poisson(link)
    if name == "Tweedie":
        power = family.var_power
        return (
            _POWER_VARIANCES[power](link)
            if power in _POWER_VARIANCES
            else Tweedie(power, link=link)
        )
    return _SAME_FAMILIES[choose("statsmodels family", name, _SAME_FAMILIES)](link)
