"""Records of families, links and variance functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...errors import GAMError
from ...families import FAMILIES, LINKS, Family, Link, Variance, resolve_family
from ...families.binomial_variance import BinomialVariance
from ...families.exponential.continuous import GammaFamily, Gaussian, InverseGaussian
from ...families.exponential.counts import Binomial, Poisson
from ...families.exponential.quasi_likelihood import Quasi, QuasiBinomial, QuasiPoisson
from ...families.extended.beta import Beta
from ...families.extended.censored_normal import CensoredNormal
from ...families.extended.family import LikelihoodFamily
from ...families.extended.negative_binomial import (
    EstimatedNegativeBinomial,
    NegativeBinomial,
    NegativeBinomialVariance,
)
from ...families.extended.ordered import Ordered
from ...families.extended.scaled_t import ScaledT
from ...families.extended.tweedie import EstimatedTweedie, TweedieFamily
from ...families.extended.zero_inflated import ZeroInflatedPoisson
from ...families.quantile import Quantile
from ...families.survival.cox import ProportionalHazards
from ...families.variances import ConstantVariance, PowerVariance
from ..codec import Record
from ..faults import unknown_kind, unregistered
from .custom import (
    allow_in_fields,
    custom_from_record,
    custom_to_record,
    fields_to_record,
    instance_with_fields,
)
from .distributional import (
    DISTRIBUTIONAL_RECORDS,
    distributional_from_record,
    distributional_to_record,
)
from .quantile import quantile_arguments, quantile_to_record
from .survival import cox_arguments, cox_to_record


def family_to_record(family: Family) -> Record:
    """A family's kind, its link and its parameters."""
    if type(family) in DISTRIBUTIONAL_RECORDS:
        return distributional_to_record(family)
    if type(family) not in FAMILY_RECORDS:
        return _custom_family_to_record(family)
    kind, to_record, _ = FAMILY_RECORDS[type(family)]
    return {"kind": kind, "link": _link_to_record(family.link), **to_record(family)}


def family_from_record(record: Record) -> Family:
    """The inverse of ``family_to_record``."""
    if record["kind"] == "custom":
        return _custom_family_from_record(record)
    if (several := distributional_from_record(record)) is not None:
        return resolve_family(several)
    for cls, (kind, _, arguments_from) in FAMILY_RECORDS.items():
        if kind == record["kind"]:
            return cls(link=_link_from_record(record["link"]), **arguments_from(record))
    raise unknown_kind("family", record["kind"])


def _custom_family_to_record(family: Family) -> Record:
    """A family of the user's own is known by the name under which it is registered."""
    if not _same_definition(FAMILIES.get(family.name), type(family)):
        raise GAMError(
            f"The model cannot be saved, because its family {type(family).__name__} is not "
            "registered under a name of its own. Decorate the class with register_family."
        )
    return {"kind": "custom", "name": family.name, "fields": fields_to_record(family)}


def _custom_family_from_record(record: Record) -> Family:
    cls = FAMILIES.get(record["name"])
    if not isinstance(cls, type):
        raise unregistered("family", record["name"], "register_family")
    return instance_with_fields(cls, record["name"], record["fields"])


def _same_definition(registered: object, cls: type) -> bool:
    """By name, since a notebook makes a new class each time that it runs a definition."""
    return (
        isinstance(registered, type)
        and registered.__module__ == cls.__module__
        and registered.__qualname__ == cls.__qualname__
    )


# The parameters of each family: to a record, and from one to the class's arguments


def _no_parameters(_: object) -> Record:
    return {}


def _quasi_to_record(family: Quasi) -> Record:
    return {"variance": variance_to_record(family.variance_function)}


def _quasi_arguments(record: Record) -> Record:
    return {"variance_function": variance_from_record(record["variance"])}


def _estimation_to_record(
    family: EstimatedNegativeBinomial | EstimatedTweedie | LikelihoodFamily,
) -> Record:
    return {"estimated": family.free, "awaits_start": family.unset}


def _estimation_arguments(record: Record) -> Record:
    return {"free": record["estimated"], "unset": record["awaits_start"]}


def _rates_to_record(
    family: Poisson | NegativeBinomial | EstimatedNegativeBinomial,
) -> Record:
    return {"rates": family.rates}


def _rates_arguments(record: Record) -> Record:
    return {"rates": record.get("rates", False)}  # format 1 has none


def _negbin_to_record(family: NegativeBinomial) -> Record:
    return {"theta": family.size, **_rates_to_record(family)}


def _negbin_arguments(record: Record) -> Record:
    return {"size": record["theta"], **_rates_arguments(record)}


def _nb_to_record(family: EstimatedNegativeBinomial) -> Record:
    return {
        "theta": family.size,
        "max_theta": family.largest,
        **_rates_to_record(family),
        **_estimation_to_record(family),
    }


def _nb_arguments(record: Record) -> Record:
    return {
        "size": record["theta"],
        "largest": record["max_theta"],
        **_rates_arguments(record),
        **_estimation_arguments(record),
    }


def _tweedie_to_record(family: TweedieFamily) -> Record:
    return {"p": family.power}


def _tweedie_arguments(record: Record) -> Record:
    return {"power": record["p"]}


def _tw_to_record(family: EstimatedTweedie) -> Record:
    return {
        "p": family.power,
        "min_p": family.lowest,
        "max_p": family.highest,
        **_estimation_to_record(family),
    }


def _tw_arguments(record: Record) -> Record:
    return {
        "power": record["p"],
        "lowest": record["min_p"],
        "highest": record["max_p"],
        **_estimation_arguments(record),
    }


def _working_to_record(family: LikelihoodFamily, **settings: object) -> Record:
    """θ on the scale on which it is estimated, which loses no digits on the way back."""
    return {"working_theta": family.values, **settings, **_estimation_to_record(family)}


def _working_arguments(record: Record, **settings: object) -> Record:
    values = tuple(record["working_theta"])
    return {"values": values, **settings, **_estimation_arguments(record)}


def _betar_to_record(family: Beta) -> Record:
    return _working_to_record(family, truncation=family.eps)


def _betar_arguments(record: Record) -> Record:
    return _working_arguments(record, eps=record["truncation"])


def _scat_to_record(family: ScaledT) -> Record:
    return _working_to_record(
        family, min_df=family.min_df, log_response_sd=family.log_spread
    )


def _scat_arguments(record: Record) -> Record:
    return _working_arguments(
        record, min_df=record["min_df"], log_spread=record["log_response_sd"]
    )


def _ocat_to_record(family: Ordered) -> Record:
    return _working_to_record(family, category_count=family.categories)


def _ocat_arguments(record: Record) -> Record:
    return _working_arguments(record, categories=record["category_count"])


def _zip_to_record(family: ZeroInflatedPoisson) -> Record:
    return _working_to_record(family, min_slope=family.least_slope)


def _zip_arguments(record: Record) -> Record:
    return _working_arguments(record, least_slope=record["min_slope"])


def _cnorm_to_record(family: CensoredNormal) -> Record:
    return _working_to_record(family, log_response_sd=family.log_spread)


def _cnorm_arguments(record: Record) -> Record:
    return _working_arguments(record, log_spread=record["log_response_sd"])


FAMILY_RECORDS: dict[
    type, tuple[str, Callable[[Any], Record], Callable[[Record], Record]]
] = {
    Gaussian: ("gaussian", _no_parameters, _no_parameters),
    Binomial: ("binomial", _no_parameters, _no_parameters),
    Poisson: ("poisson", _rates_to_record, _rates_arguments),
    GammaFamily: ("Gamma", _no_parameters, _no_parameters),
    InverseGaussian: ("inverse_gaussian", _no_parameters, _no_parameters),
    Quasi: ("quasi", _quasi_to_record, _quasi_arguments),
    QuasiBinomial: ("quasibinomial", _quasi_to_record, _quasi_arguments),
    QuasiPoisson: ("quasipoisson", _quasi_to_record, _quasi_arguments),
    NegativeBinomial: ("negbin", _negbin_to_record, _negbin_arguments),
    EstimatedNegativeBinomial: ("nb", _nb_to_record, _nb_arguments),
    TweedieFamily: ("Tweedie", _tweedie_to_record, _tweedie_arguments),
    EstimatedTweedie: ("tw", _tw_to_record, _tw_arguments),
    Beta: ("betar", _betar_to_record, _betar_arguments),
    ScaledT: ("scat", _scat_to_record, _scat_arguments),
    Ordered: ("ocat", _ocat_to_record, _ocat_arguments),
    ZeroInflatedPoisson: ("ziP", _zip_to_record, _zip_arguments),
    ProportionalHazards: ("cox_ph", cox_to_record, cox_arguments),
    Quantile: ("quantile", quantile_to_record, quantile_arguments),
    CensoredNormal: ("cnorm", _cnorm_to_record, _cnorm_arguments),
}
"""For each class of family: its kind in a file, and the functions for its parameters."""


# Links and variance functions


def _link_to_record(link: Link) -> str:
    """The name under which a link is registered."""
    registered = LINKS.get(link.name)
    if not _same_definition(type(registered), type(link)) or vars(link) != vars(registered):
        raise GAMError(
            "The model cannot be saved, because its link is not the one registered as "
            f"{link.name!r}. Give the class a name of its own and no arguments, and "
            "decorate it with register_link."
        )
    return link.name


def _link_from_record(name: str) -> Link:
    if name not in LINKS:
        raise unregistered("link", name, "register_link")
    return LINKS[name]


def variance_to_record(variance: Variance) -> Record:
    """A variance function's kind, with its parameter."""
    if type(variance) is ConstantVariance:
        return {"kind": "constant"}
    if type(variance) is BinomialVariance:
        return {"kind": "binomial"}
    if type(variance) is PowerVariance:
        return {"kind": "power", "exponent": variance.p}
    if type(variance) is NegativeBinomialVariance:
        return {"kind": "negative_binomial", "theta": variance.theta}
    return custom_to_record(variance)


def variance_from_record(record: Record) -> Variance:
    """The inverse of ``variance_to_record``."""
    match record["kind"]:
        case "constant":
            return ConstantVariance()
        case "binomial":
            return BinomialVariance()
        case "power":
            return PowerVariance(p=record["exponent"])
        case "negative_binomial":
            return NegativeBinomialVariance(theta=record["theta"])
        case "custom":
            return custom_from_record(record, Variance, "variance", "register_family")
    raise unknown_kind("variance", record["kind"])


allow_in_fields("family", Family, family_to_record, family_from_record)
allow_in_fields("link", Link, _link_to_record, _link_from_record)
allow_in_fields("variance", Variance, variance_to_record, variance_from_record)
