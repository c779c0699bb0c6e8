"""The frozen reader of format 1, which turns its manifest into records of format 2.

Format 1 wrote each object of the first release as its ``type`` and its ``fields``. The
names below are those of that release. Only plain data goes in and comes out, so no change
to the package can reach this file.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .format_1_types import check_fields

Record = dict[str, Any]

_ENTRIES = {"format", "version", "model", "statistics", "arrays"}


class _Object(NamedTuple):
    """An object of the first release."""

    type: str
    fields: Record
    name: str | None
    module: str | None

    def of(self, expected: str) -> Record:
        """Its fields, if it is of the type that belongs here."""
        if self.type != expected:
            raise ValueError(f"a {self.type} stands where a {expected} belongs")
        return self.fields

    def renamed(self, expected: str, **old_names: str) -> Record:
        """The record whose keys are given with the fields that they come from."""
        fields = self.of(expected)
        return {key: fields[old] for key, old in old_names.items()}


def upgrade(manifest: Record, arrays: Mapping[str, Any]) -> Record:
    """The contents of a file of format 1, as format 2 has them."""
    if set(manifest) != _ENTRIES:
        raise ValueError("the manifest is not one of format 1")
    model = _decode(manifest["model"], arrays).of("model")
    statistics = _decode(manifest["statistics"], arrays)
    return {
        "kind": "model",
        "formulas": [model["text"]],
        "frame": _frame(model["spec"]),
        "predictors": [_predictor(model["terms"])],
        "fits": [_fit(model) | {"statistics": _statistics(statistics)}],
    }


def _decode(node: Any, arrays: Mapping[str, Any]) -> Any:
    """A bare JSON list was a tuple, and every JSON object has a ``type``."""
    if isinstance(node, list):
        return tuple(_decode(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    match node["type"]:
        case "float":
            return float(node["value"])
        case "list":
            return list(_decode(node["items"], arrays))
        case "dict":
            return dict(_decode(node["items"], arrays))
        case "array":
            return arrays[node["file"]]
        case "link":
            return _Object("link", {}, node["name"], None)
    fields = {name: _decode(field, arrays) for name, field in node["fields"].items()}
    is_users_family = node["type"] == "family" and node.get("name") not in _FAMILIES
    if not is_users_family:
        check_fields(node["type"], fields)
    return _Object(node["type"], fields, node.get("name"), node.get("module"))


# The model frame


def _frame(old: _Object) -> Record:
    spec = old.of("frame")
    return {
        "columns": {name: _type(kind) for name, kind in spec["sources"].items()},
        "numeric_variables": {name: _type(kind) for name, kind in spec["numbers"].items()},
        "factors": {name: _factor(levels) for name, levels in spec["factors"].items()},
        "functions": {call: _function(state) for call, state in spec["learned"].items()},
    }


def _type(old: _Object) -> Record:
    return old.renamed("kind", type="name", time_zone="zone", matrix_columns="width")


def _factor(old: _Object) -> Record:
    return old.renamed("levels", levels="labels", ordered="ordered", from_numbers="numeric")


def _function(old: _Object) -> Record:
    record = old.renamed("recurrence", centres="centres", norms="norms", constant="first")
    return {"kind": "orthogonal_polynomials", **record}


# Terms


def _predictor(old: _Object) -> Record:
    terms = old.of("terms")
    parametric_terms = terms["parametric"].of("parametric")["terms"]
    return {
        "parametric_terms": [_parametric_term(term) for term in parametric_terms],
        "smooths": [_smooth(smooth) for smooth in terms["smooths"]],
        "offsets": terms["offsets"],
    }


def _parametric_term(old: _Object) -> Record:
    variables = [
        coding.renamed("coding", variable="label", columns="size", levels="levels")
        for coding in old.of("parametric_term")["codings"]
    ]
    return {"variables": variables}


def _smooth(old: _Object) -> Record:
    smooth = old.of("smooth")
    return {
        "label": smooth["label"],
        "bs": smooth["bs"],
        "covariates": smooth["variables"],
        "margins": [_margin(margin) for margin in smooth["margins"]],
        "constraint_map": smooth["transform"],
        "penalties": [_penalty(penalty) for penalty in smooth["penalties"]],
        "smoothing_parameters": [_sp(sp) for sp in smooth["parameters"]],
        "by": smooth["by"],
        "by_level": smooth["level"],
        "random_effect": smooth["random"],
        "shape_constraints": smooth["inequalities"],
    }


def _margin(old: _Object) -> Record:
    margin = old.of("margin")
    return {"covariates": margin["variables"], "basis": _basis(margin["basis"])}


def _penalty(old: _Object) -> Record:
    return old.renamed("penalty", square_root="root")


def _sp(old: _Object) -> Record:
    return old.renamed(
        "smoothing_parameter", name="name", penalty_scale="scaling", fixed_at="fixed"
    )


# Each table below gives, for an old type, the new kind and each key's old field.

_RADIAL = {
    "origin": "shift",
    "knots": "knots",
    "kernel_weights": "weights",
    "monomial_powers": "exponents",
    "monomial_scales": "factors",
}
_BASES: dict[str, tuple[str, dict[str, str]]] = {
    "basis.b_spline": (
        "b_spline",
        {"origin": "origin", "knots": "knots", "degree": "degree", "periodic": "cyclic"},
    ),
    "basis.cubic": (
        "cubic_spline",
        {"knots": "knots", "second_derivatives": "curvatures", "periodic": "cyclic"},
    ),
    "basis.radial": ("radial", _RADIAL),
    "basis.odd_power": ("thin_plate_1d", _RADIAL),
    "basis.indicators": ("indicators", {"level_count": "count"}),
    "basis.regions": ("regions", {"regions": "names", "values_by_region": "loadings"}),
    "basis.mapped": ("combinations", {"weights": "matrix"}),
    "basis.slope": ("linear", {}),
}
_KERNELS: dict[str, tuple[str, dict[str, str]]] = {
    "kernel.power": ("power", {"exponent": "power", "multiplier": "factor"}),
    "kernel.correlation": (
        "correlation",
        {"model": "form", "range": "range", "exponent": "power"},
    ),
    "kernel.sphere": ("sphere", {"order": "order"}),
}
_VARIANCES: dict[str, tuple[str, dict[str, str]]] = {
    "variance.constant": ("constant", {}),
    "variance.binomial": ("binomial", {}),
    "variance.power": ("power", {"exponent": "p"}),
    "variance.negative_binomial": ("negative_binomial", {"theta": "theta"}),
}


def _by_table(old: _Object, table: Mapping[str, tuple[str, dict[str, str]]]) -> Record:
    kind, old_names = table[old.type]
    return {"kind": kind, **old.renamed(old.type, **old_names)}


def _basis(old: _Object) -> Record:
    if old.type == "custom_basis":
        return _custom(old)
    record = _by_table(old, _BASES)
    if old.type == "basis.mapped":
        record["basis"] = _basis(old.fields["inner"])
    if old.type in ("basis.radial", "basis.odd_power"):
        record["kernel"] = _kernel(old.fields["kernel"])
    return record


def _kernel(old: _Object) -> Record:
    return _by_table(old, _KERNELS)


# Families

_ESTIMATION = {"estimated": "free", "awaits_start": "unset"}
_WORKING = {"working_theta": "values", **_ESTIMATION}
_FAMILIES: dict[str | None, dict[str, str]] = {
    "gaussian": {},
    "binomial": {},
    "poisson": {},
    "Gamma": {},
    "inverse_gaussian": {},
    "quasi": {},
    "quasibinomial": {},
    "quasipoisson": {},
    "negbin": {"theta": "size"},
    "nb": {"theta": "size", "max_theta": "largest", **_ESTIMATION},
    "Tweedie": {"p": "power"},
    "tw": {"p": "power", "min_p": "lowest", "max_p": "highest", **_ESTIMATION},
    "betar": {"truncation": "eps", **_WORKING},
    "scat": {"min_df": "min_df", "log_response_sd": "log_spread", **_WORKING},
    "ocat": {"category_count": "categories", **_WORKING},
    "ziP": {"min_slope": "least_slope", **_WORKING},
}


def _family(old: _Object) -> Record:
    family = old.of("family")
    if old.name not in _FAMILIES:
        return {"kind": "custom", "name": old.name, "fields": _custom_fields(old)}
    record: Record = {"kind": old.name, "link": _link(family["link"])}
    if old.name in ("quasi", "quasibinomial", "quasipoisson"):
        record["variance"] = _variance(family["variance_function"])
    return record | old.renamed("family", **_FAMILIES[old.name])


def _link(old: _Object) -> str | None:
    old.of("link")
    return old.name


def _variance(old: _Object) -> Record:
    if old.type == "custom_variance":
        return _custom(old)
    return _by_table(old, _VARIANCES)


# Classes of the user's own

_HELD: dict[str, tuple[str, Callable[[_Object], object]]] = {
    **dict.fromkeys([*_BASES, "custom_basis"], ("basis", _basis)),
    **dict.fromkeys([*_VARIANCES, "custom_variance"], ("variance", _variance)),
    **dict.fromkeys(_KERNELS, ("kernel", _kernel)),
    "smooth": ("smooth", _smooth),
    "margin": ("margin", _margin),
    "penalty": ("penalty", _penalty),
    "family": ("family", _family),
    "link": ("link", _link),
    "levels": ("factor", _factor),
}


def _custom(old: _Object) -> Record:
    return {
        "kind": "custom",
        "class": old.name,
        "module": old.module,
        "fields": _custom_fields(old),
    }


def _custom_fields(old: _Object) -> Record:
    return {name: _held(value) for name, value in old.fields.items()}


def _held(value: object) -> object:
    """What a field of a user's class holds."""
    if isinstance(value, _Object):
        kind, convert = _HELD[value.type]
        return {"kind": kind, "value": convert(value)}
    if isinstance(value, tuple):
        return {"kind": "tuple", "value": [_held(item) for item in value]}
    if isinstance(value, list):
        return {"kind": "list", "value": [_held(item) for item in value]}
    if isinstance(value, dict):
        pairs = [[_held(key), _held(item)] for key, item in value.items()]
        return {"kind": "dict", "value": pairs}
    return value


# The fit


def _fit(model: Record) -> Record:
    errors = None
    if model["rho"] is not None:
        errors = {"kind": "ar1", "rho": model["rho"], "estimated": model["rho_estimated"]}
    return {
        "family": _family(model["family"]),
        "correlation": errors,
        "posterior": _posterior(model["posterior"], model["terms"]),
        "convergence": _convergence(model["convergence"]),
        "selection": {key: model[key] for key in ("method", "criterion", "gamma", "score")},
        "scale": {"value": model["scale"], "known": model["scale_known"]},
        "deviance": model["deviance"],
        "rows": {"used": model["nobs"], "incomplete": model["dropped"]},
    }


def _posterior(old: _Object, terms: _Object) -> Record:
    posterior = old.of("posterior")
    coordinates = posterior["coordinates"].of("coordinates")
    labels = [
        None,
        *(smooth.of("smooth")["label"] for smooth in terms.of("terms")["smooths"]),
    ]
    sections = [
        {"term": label, "to_reported": matrix, "sparse_group": None}
        for label, matrix in zip(labels, coordinates["transforms"], strict=True)
    ]
    return {
        "coefficients": posterior["beta"],
        "smoothing_parameters": posterior["sp"],
        "coordinates": sections,
        "penalties": _penalties(coordinates["penalties"]),
        "factor": {
            "kind": "dense",
            "inverse_root": posterior["P"],
            "information": posterior["H"],
        },
        "aliased": posterior["redundant"],
        "smoothing_uncertainty": _uncertainty(posterior["uncertainty"]),
    }


def _penalties(old: _Object) -> Record:
    penalties = old.of("penalties")
    blocks = [
        block.renamed(
            "overlap", first_column="start", square_root="root", sp_of_row="owners"
        )
        for block in penalties["overlaps"]
    ]
    return {
        "diagonals": penalties["diagonals"],
        "dense_blocks": blocks,
        "maps": [],
        "sparse_columns": 0,
    }


def _uncertainty(old: _Object | None) -> Record | None:
    if old is None:
        return None
    return old.renamed(
        "uncertainty",
        criterion_hessian="hessian",
        coefficient_derivatives="directions",
        estimated_sp="free",
        criterion_scale="scale",
    )


def _convergence(old: _Object) -> Record:
    return old.renamed(
        "convergence",
        converged="converged",
        reason="message",
        pirls_iterations="inner_iterations",
        data_passes="passes",
        parameter_names="_names",
        gradient="_gradient",
        hessian="_hessian",
        history="_steps",
    )


def _statistics(old: _Object) -> Record:
    statistics = old.of("statistics")
    fingerprint = statistics["fingerprint"].renamed(
        "fingerprint",
        response_moments="moments",
        index_correlation="by_index",
        variable_correlations="by_variable",
    )
    return {
        "log_likelihood": statistics["llf"],
        "null_deviance": statistics["null_deviance"],
        "adjusted_r_squared": statistics["r2_adj"],
        "ranges": statistics["extents"],
        "typical_values": None,
        "data_fingerprint": fingerprint,
    }
