"""The contrasts that ``C()`` names, in R's spelling or formulaic's."""

from collections.abc import Mapping
from dataclasses import replace

from ..errors import listing, suggestion
from .constants import constant, is_whole
from .expression import Expression, unbracketed
from .faults import Fault, brief
from .model import SCHEMES, Contrasts

CONTRAST_ARGUMENTS = ("contr", "how.many", "base")

_R_NAMES = {f"contr.{scheme}": scheme for scheme in SCHEMES}
_SPELLINGS = {
    **_R_NAMES,
    **{scheme: scheme for scheme in SCHEMES},
    **{scheme.capitalize(): scheme for scheme in SCHEMES},
}


def read_contrasts(given: Mapping[str, Expression]) -> Contrasts:
    """From the arguments of ``C()``, by their names."""
    contrasts = Contrasts("treatment")
    if "contr" in given:
        contrasts = _scheme(unbracketed(given["contr"]))
    if "how.many" in given:
        contrasts = replace(contrasts, count=_count("how.many", given["how.many"]))
    if "base" in given:
        contrasts = _with_base(contrasts, given["base"], by_position=True)
    return contrasts


def _scheme(node: Expression) -> Contrasts:
    """Read ``contr.sum``, ``"contr.sum"``, ``Sum()`` or ``contr.treatment(3, base=2)``."""
    if node.kind not in ("name", "constant", "call") or node.value not in _SPELLINGS:
        spelling = brief(str(node.value))
        raise Fault(
            f"The second argument of C() names contrasts."
            f"{suggestion(spelling, _R_NAMES, 0.7)} "
            f"Use one of {listing(_R_NAMES)}.",
            node,
        )
    contrasts = Contrasts(_SPELLINGS[node.value])
    for keyword, argument in zip(node.keywords, node.arguments, strict=True):
        name = None if keyword is None else keyword.value
        # R's functions start with the number of levels, and formulaic's with the reference.
        counts_levels = (
            name in (None, "n")
            and node.value in _R_NAMES
            and contrasts.level_count is None
            and is_whole(constant(argument))
        )
        if counts_levels:
            contrasts = replace(contrasts, level_count=_count("n", argument))
        elif name in (None, "base", "reference"):
            in_r_form = contrasts.level_count is not None
            contrasts = _with_base(contrasts, argument, by_position=in_r_form)
        else:
            raise Fault(
                f"{node.value}() takes no {brief(name)}= here. For other contrasts, make "
                "their columns in the data.",
                argument,
            )
    return contrasts


def _with_base(contrasts: Contrasts, node: Expression, *, by_position: bool) -> Contrasts:
    if contrasts.scheme != "treatment" or contrasts.base is not None:
        raise Fault("Only contr.treatment takes a base level, and it takes one.", node)
    base = constant(node)
    if isinstance(base, str):
        return replace(contrasts, base=base)
    if not by_position:
        raise Fault(
            "A number could be the level or its position. Put the level in quotes, as in "
            'contr.treatment("2").',
            node,
        )
    return replace(contrasts, base=_count("base", node))


def _count(name: str, node: Expression) -> int:
    value = constant(node)
    if not is_whole(value) or value < 1:
        raise Fault(f"{name} must be a positive whole number.", node)
    return int(value)
