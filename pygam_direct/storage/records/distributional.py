"""Records of the built-in families with several linear predictors."""

from __future__ import annotations

from ...families.distributional import DistributionalFamily
from ...families.distributional.extreme_value import GeneralizedExtremeValue
from ...families.distributional.gamma import GammaLocationScale
from ...families.distributional.gaussian import GaussianLocationScale
from ...families.distributional.gumbel import GumbelLocationScale
from ...families.distributional.hurdle import HurdlePoisson
from ...families.distributional.multinomial import Multinomial
from ...families.distributional.multivariate_normal import MultivariateNormal
from ...families.distributional.sinh_arcsinh import SinhArcsinh
from ...families.distributional.tweedie import TweedieLocationScale
from ..codec import Record

DISTRIBUTIONAL_RECORDS: dict[type, tuple[str, dict[str, str]]] = {
    GaussianLocationScale: ("gaulss", {"links": "link", "min_sd": "b"}),
    GammaLocationScale: ("gammals", {"links": "link", "min_log_scale": "b"}),
    GumbelLocationScale: ("gumbls", {"links": "link", "min_log_scale": "b"}),
    GeneralizedExtremeValue: ("gevlss", {"links": "link"}),
    TweedieLocationScale: ("twlss", {"links": "link", "min_p": "a", "max_p": "b"}),
    HurdlePoisson: ("ziplss", {"links": "link"}),
    SinhArcsinh: ("shash", {"links": "link", "min_scale": "b", "ridge": "phiPen"}),
    Multinomial: ("multinom", {"predictor_count": "K", "classes": "levels"}),
    MultivariateNormal: ("mvn", {"response_count": "d"}),
}
"""For each class: its kind in a file, and the field behind each entry of its record."""


def distributional_to_record(family: object) -> Record:
    """A family's kind and its settings."""
    kind, entries = DISTRIBUTIONAL_RECORDS[type(family)]
    return {"kind": kind} | {key: getattr(family, name) for key, name in entries.items()}


def distributional_from_record(record: Record) -> DistributionalFamily | None:
    """The inverse of ``distributional_to_record``, or ``None`` for any other kind."""
    for cls, (kind, entries) in DISTRIBUTIONAL_RECORDS.items():
        if kind == record["kind"]:
            settings = {name: _frozen(record[key]) for key, name in entries.items()}
            family: DistributionalFamily = cls(**settings)
            return family
    return None


def _frozen(value: object) -> object:
    return tuple(value) if isinstance(value, list) else value
