"""What the exponential of a change in a linear predictor is."""

from __future__ import annotations

import numpy as np
import scipy

from ...errors import GAMError
from ...families.distributional.parameter import ParameterFamily
from ...formula.calls import bind
from ..model import Model
from .scales import has_mean


def ratio_name(predictor: Model) -> str:
    """For one of a model's ``predictors``; an error where it is nothing."""
    family = predictor.family
    if isinstance(family, ParameterFamily):
        name = _of_parameter(predictor, family)
        where = (
            f"for the {family.whole.parameter_names[family.number]} of {family.whole.name}"
        )
    else:
        name = _of_mean(predictor)
        where = f"under the {family.link.name} link"
    if name is None:
        raise GAMError(
            f"exponentiate=True gives no ratio {where}. It needs a log, logit or cloglog "
            'link. Leave it out, or use contrast(a, b, kind="ratio").'
        )
    return name


def _of_mean(model: Model) -> str | None:
    family = model.family
    if family.name == "cox_ph" or family.link.name == "cloglog":
        return "Hazard ratio"
    if family.is_ordinal or has_mean(family, scipy.special.expit):
        return "Odds ratio"
    if family.name == "ziP":  # η is the log of the Poisson part's mean
        return "Rate ratio"
    if has_mean(family, np.exp):
        is_count = family.whole_numbers or family.name == "quasipoisson"
        return "Rate ratio" if is_count and not family.is_binomial else "Ratio"
    if family.link.name == "identity" and _is_logged(model, 0):
        return "Ratio"
    return None


def _of_parameter(model: Model, family: ParameterFamily) -> str | None:
    whole = family.whole
    if whole.classes:  # of the class against the reference
        return "Odds ratio"
    link = whole.links[family.number].name
    name = whole.parameter_names[family.number]
    transform, _, quantity = name.partition("_")
    if link == "log":
        return f"Ratio of {name}"
    if transform == "log" and link == "floored":
        return f"Ratio of {quantity} above its floor"
    if link != "identity":
        return None
    if transform == "log":
        return f"Ratio of {quantity.replace('_', ' ')}"
    if transform == "cloglog":
        return "Hazard ratio"
    if family.number < whole.responses and _is_logged(model, family.number):
        return "Ratio"
    return None


def _is_logged(model: Model, number: int) -> bool:
    """Whether a response is a natural logarithm, so that a ratio is of geometric means."""
    response = model.formula.expressions[model.formula.response[number]]
    if response.kind != "call":
        return False
    call = bind(response)
    return call.function == "log" and len(call.operands) == 1 and not call.options
