"""The type of each field in format 1. Frozen, as its reader is.

Such a file has no checksum. Without this check, an edit would show only later, as an
obscure error in a summary or a prediction.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args, get_origin

from numpy import ndarray

_Number = int | float
_Names = tuple[str, ...]
_Numbers = tuple[_Number, ...]

_RADIAL = dict.fromkeys(["shift", "knots", "weights", "exponents", "factors"], ndarray)

_FIELD_TYPES: dict[str, Mapping[str, Any]] = {
    "model": {
        **dict.fromkeys(["text", "method", "criterion"], str),
        **dict.fromkeys(["gamma", "score", "scale", "deviance"], _Number),
        **dict.fromkeys(["scale_known", "rho_estimated"], bool),
        **dict.fromkeys(["nobs", "dropped"], int),
        "rho": _Number | None,
    },
    "statistics": {
        **dict.fromkeys(["llf", "null_deviance", "r2_adj"], _Number),
        "extents": dict[str, _Numbers],
    },
    "fingerprint": {
        "moments": _Numbers,
        "by_index": _Number | None,
        "by_variable": dict[str, _Number],
    },
    "convergence": {
        **dict.fromkeys(["inner_iterations", "passes"], int),
        **dict.fromkeys(["_gradient", "_hessian", "_steps"], ndarray),
        "converged": bool,
        "message": str,
        "_names": _Names,
    },
    "posterior": dict.fromkeys(["beta", "P", "H", "sp", "redundant"], ndarray),
    "uncertainty": {
        **dict.fromkeys(["hessian", "directions", "free"], ndarray),
        "scale": _Number | None,
    },
    "coordinates": {
        "transforms": tuple[ndarray | None, ...],
        "reported_sizes": tuple[int, ...],
    },
    "penalty": {"root": ndarray},
    "penalties": {"diagonals": ndarray},
    "overlap": {"start": int, "root": ndarray, "owners": ndarray},
    "frame": dict.fromkeys(["sources", "numbers", "factors", "learned"], dict[str, object]),
    "kind": {"name": str, "zone": str | None, "width": int | None},
    "levels": {"labels": _Names, "ordered": bool, "numeric": bool},
    "recurrence": {"centres": _Numbers, "norms": _Numbers, "first": _Number},
    "terms": {"offsets": _Names},
    "coding": {"label": str, "size": int, "levels": _Names | None},
    "smooth": {
        **dict.fromkeys(["label", "bs"], str),
        **dict.fromkeys(["transform", "inequalities"], ndarray | None),
        "variables": _Names,
        "by": str | None,
        "level": int | None,
        "random": bool,
    },
    "margin": {"variables": _Names},
    "smoothing_parameter": {"name": str, "scaling": _Number, "fixed": _Number | None},
    "basis.b_spline": {"origin": _Number, "knots": ndarray, "degree": int, "cyclic": bool},
    "basis.cubic": {"knots": ndarray, "curvatures": ndarray, "cyclic": bool},
    "basis.indicators": {"count": int},
    "basis.mapped": {"matrix": ndarray},
    "basis.odd_power": _RADIAL,
    "basis.radial": _RADIAL,
    "basis.regions": {"names": _Names, "loadings": ndarray | None},
    "kernel.correlation": {"form": int, "range": _Number, "power": _Number},
    "kernel.power": {"power": _Number, "factor": _Number},
    "kernel.sphere": {"order": int},
    "variance.negative_binomial": {"theta": _Number},
    "variance.power": {"p": _Number},
    # A built-in family has some of these.
    "family": {
        **dict.fromkeys(["size", "largest", "power", "lowest", "highest"], _Number),
        **dict.fromkeys(["min_df", "log_spread", "least_slope"], _Number),
        **dict.fromkeys(["free", "unset"], bool),
        "values": _Numbers,
        "eps": _Number | None,
        "categories": int | None,
    },
}
"""Fields that hold other objects are checked as they are read."""


def check_fields(kind: str, fields: Mapping[str, object]) -> None:
    """Raise if a field of an object of the first release holds something else."""
    for name, expected in _FIELD_TYPES.get(kind, {}).items():
        if name in fields and not _is_of(fields[name], expected):
            raise ValueError(f"the {name} of a {kind} is of the wrong type")
    if kind == "posterior":
        _check_posterior(fields)


def _check_posterior(fields: Mapping[str, Any]) -> None:
    (size,) = fields["beta"].shape
    if fields["H"].shape != (size, size) or fields["P"].ndim != 2:
        raise ValueError("the posterior's matrices do not fit its coefficients")


def _is_of(value: object, expected: Any) -> bool:
    origin = get_origin(expected)
    parts = get_args(expected)
    if origin is tuple:
        return isinstance(value, tuple) and all(_is_of(item, parts[0]) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(
            _is_of(key, parts[0]) and _is_of(item, parts[1]) for key, item in value.items()
        )
    if parts:  # a union
        return any(_is_of(value, part) for part in parts)
    return isinstance(value, expected)
