"""Read a formula, or a list of them, as the family needs it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..errors import FormulaError
from ..families import DistributionalFamily
from ..formula.lists import parse_list
from ..formula.model import Formula
from ..formula.parse import parse
from ..formula.survival import as_survival
from ..smooths.registry import BASES
from .options import Options


def read_formula(formula: Any, context: Any, options: Options) -> Formula:
    """``context`` holds the values that a smooth's options may name."""
    family = options.family

    def read(text: Any) -> Formula:
        parsed = parse(text, bases=BASES, context=context)
        if family.is_survival:
            return as_survival(parsed)
        if parsed.status is not None:
            raise FormulaError(
                f"Surv() needs family=cox_ph, not {family.name}. For a value between two "
                "limits, write cbind(lower, upper) with family=cnorm."
            )
        return parsed

    formulas = list(formula) if isinstance(formula, list | tuple) else [formula]
    if not formulas:
        raise FormulaError('The list of formulas is empty. Give one, such as "y ~ s(x)".')
    if isinstance(family, DistributionalFamily):
        return parse_list(formulas, family.responses, read)
    if len(formulas) > 1:
        raise FormulaError(
            f"There are {len(formulas)} formulas, but the {family.name} family has one "
            "linear predictor. Give one formula, or a family with several, such as gaulss."
        )
    return replace(read(formulas[0]), censored=family.is_censored)
