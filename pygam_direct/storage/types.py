"""The classes that a file may hold, under names that outlive any rearrangement of the package.

A name in a file only ever selects among classes that are already defined. Nothing is imported for it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from ..design.coordinates import Coordinates
from ..design.parametric import Coding, Parametric, ParametricTerm
from ..design.terms import Terms
from ..errors import GAMError
from ..families import FAMILIES, LINKS, Family, Link, Variance
from ..families.binomial_variance import BinomialVariance
from ..families.extended.negative_binomial import NegativeBinomialVariance
from ..families.variances import ConstantVariance, PowerVariance
from ..frame.spec import FrameSpec, Kind, Levels, Recurrence
from ..inference.convergence import Convergence
from ..inference.model import Fingerprint, Model, Statistics
from ..inference.posterior import Posterior, Uncertainty
from ..linalg.penalty import Overlap, Penalties, Penalty
from ..smooths.bases.b_spline_basis import BSplineBasis
from ..smooths.bases.cubic import CubicBasis
from ..smooths.bases.gaussian_process import Correlation
from ..smooths.bases.odd_power import OddPowerBasis
from ..smooths.bases.radial import PowerKernel, RadialBasis
from ..smooths.bases.random_effect import Slope
from ..smooths.bases.sphere import SphereKernel
from ..smooths.term import (
    Basis,
    Indicators,
    Mapped,
    Margin,
    Regions,
    Smooth,
    SmoothingParameter,
)
from .archive import Damaged

TYPES: dict[str, type] = {
    "model": Model,
    "statistics": Statistics,
    "fingerprint": Fingerprint,
    "convergence": Convergence,
    "posterior": Posterior,
    "uncertainty": Uncertainty,
    "coordinates": Coordinates,
    "penalty": Penalty,
    "penalties": Penalties,
    "overlap": Overlap,
    "frame": FrameSpec,
    "kind": Kind,
    "levels": Levels,
    "recurrence": Recurrence,
    "terms": Terms,
    "parametric": Parametric,
    "parametric_term": ParametricTerm,
    "coding": Coding,
    "smooth": Smooth,
    "margin": Margin,
    "smoothing_parameter": SmoothingParameter,
    "basis.b_spline": BSplineBasis,
    "basis.cubic": CubicBasis,
    "basis.indicators": Indicators,
    "basis.mapped": Mapped,
    "basis.odd_power": OddPowerBasis,
    "basis.radial": RadialBasis,
    "basis.regions": Regions,
    "basis.slope": Slope,
    "kernel.correlation": Correlation,
    "kernel.power": PowerKernel,
    "kernel.sphere": SphereKernel,
    "variance.binomial": BinomialVariance,
    "variance.constant": ConstantVariance,
    "variance.negative_binomial": NegativeBinomialVariance,
    "variance.power": PowerVariance,
}
"""Changing the fields of one of these, or of a built-in family, needs a new format and a migration."""

_NAMES = {kind: name for name, kind in TYPES.items()}
_EXTENSIBLE: dict[str, type] = {"custom_basis": Basis, "custom_variance": Variance}
_PACKAGE = __name__.partition(".")[0] + "."


def schema() -> dict[str, list[str]]:
    """The fields of every built-in class that a file can hold."""
    families = {
        f"family.{name}": kind
        for name in FAMILIES
        if (kind := _family_class(name)) and _is_ours(kind)
    }
    return {
        name: sorted(f.name for f in dataclasses.fields(kind))
        for name, kind in (TYPES | families).items()
    }


def name_of(kind: type) -> dict[str, str]:
    """The entries that identify a dataclass in a manifest."""
    if kind in _NAMES:
        return {"type": _NAMES[kind]}
    if issubclass(kind, Family):
        found = _family_class(kind.name)
        if found is None or (found.__module__, found.__qualname__) != (
            kind.__module__,
            kind.__qualname__,
        ):
            raise GAMError(
                f"The model cannot be saved, because its family {kind.__name__} is not registered under a "
                "name of its own. Decorate the class with register_family."
            )
        return {"type": "family", "name": kind.name}
    for role, base in _EXTENSIBLE.items():
        if issubclass(kind, base) and not _is_ours(kind):
            return {"type": role, "name": kind.__name__, "module": kind.__module__}
    raise GAMError(
        f"The model cannot be saved, because the format has no place for a {kind.__name__}. Use pickle."
    )


def class_named(node: Mapping[str, Any]) -> type:
    """The dataclass that an object of a manifest stands for."""
    role = node["type"]
    if role in TYPES:
        return TYPES[role]
    if role == "family":
        if (found := _family_class(node["name"])) is None:
            raise _unregistered("family", node["name"], "register_family")
        return found
    if role not in _EXTENSIBLE:
        raise Damaged(f"it holds something of the unknown type {role!r}")
    candidates = [
        k
        for k in _descendants(_EXTENSIBLE[role])
        if k.__name__ == node["name"] and not _is_ours(k)
    ]
    candidates = [
        kind for kind in candidates if kind.__module__ == node["module"]
    ] or candidates
    if not candidates:
        what = role.removeprefix("custom_")
        raise _unregistered(
            what, node["name"], "register_basis" if what == "basis" else "register_family"
        )
    if len({kind.__module__ for kind in candidates}) > 1:
        raise GAMError(
            f"Several modules define a class {node['name']!r}. Import only the model's before load()."
        )
    return candidates[-1]  # the latest, where a notebook has run the definition again


def link_name(link: Link) -> str:
    """The name under which a link is registered."""
    known, kind = type(LINKS.get(link.name)), type(link)
    same = (known.__module__, known.__qualname__) == (kind.__module__, kind.__qualname__)
    if not same or vars(link) != vars(LINKS[link.name]):
        raise GAMError(
            f"The model cannot be saved, because its link is not the one registered as {link.name!r}. "
            "Give the class a name of its own and no arguments, and decorate it with register_link."
        )
    return link.name


def link_named(name: str) -> Link:
    """The registered link."""
    if name not in LINKS:
        raise _unregistered("link", name, "register_link")
    return LINKS[name]


def _family_class(name: str) -> type | None:
    """The class behind a registered name. Built-in families are registered by their constructors."""
    registered = FAMILIES.get(name)
    if registered is None or isinstance(registered, type):
        return registered
    return next(
        (k for k in _descendants(Family) if _is_ours(k) and vars(k).get("name") == name),
        None,
    )


def _descendants(base: type) -> Iterator[type]:
    kind: type
    for kind in base.__subclasses__():
        if dataclasses.is_dataclass(kind):
            yield kind
        yield from _descendants(kind)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith(_PACKAGE)


def _unregistered(what: str, name: str, function: str) -> GAMError:
    return GAMError(
        f"The saved model uses the {what} {name!r}, which is not known here. Run or import the code that "
        f"defines it and calls {function}, and then load the model."
    )
