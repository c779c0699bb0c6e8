"""Records of a whole fitted model, and of the statistics that stand in for its rows."""

from __future__ import annotations

from ...design.several import stack
from ...design.terms import Terms
from ...errors import FormulaError
from ...families import DistributionalFamily
from ...frame.spec import FrameSpec
from ...inference.model import Fingerprint, Model, Statistics, TypicalValues
from ..codec import Record
from ..faults import Damaged, unknown_kind
from .data_summary import data_from_record, data_to_record
from .families import family_from_record, family_to_record
from .frame import frame_from_record, frame_to_record
from .posterior import (
    convergence_from_record,
    convergence_to_record,
    posterior_from_record,
    posterior_to_record,
    unconstrained_from_record,
    unconstrained_to_record,
)
from .terms import predictor_from_record, predictor_to_record


def contents_to_record(model: Model, statistics: Statistics) -> Record:
    """All that a file holds. What depends on the response is apart from what does not."""
    fits = [fit_to_record(model, statistics)]
    return {"kind": "model", **design_to_record(model), "fits": fits}


def contents_from_record(record: Record) -> tuple[Model, Statistics]:
    """The inverse of ``contents_to_record``."""
    if record["kind"] != "model":
        raise unknown_kind("result", record["kind"])
    ((model, statistics),) = fits_from_records(record, record["fits"])
    return model, statistics


def design_to_record(model: Model) -> Record:
    """What does not depend on the response."""
    return {
        "formulas": list(model.texts),
        "frame": frame_to_record(model.spec),
        "predictors": [predictor_to_record(own) for own in _with_formulas(model)],
    }


def fits_from_records(design: Record, fits: list[Record]) -> list[tuple[Model, Statistics]]:
    """The models of one design, which share the objects that describe it."""
    predictors = [predictor_from_record(own) for own in design["predictors"]]
    family = family_from_record(fits[0]["family"])
    terms = predictors[0]
    if isinstance(family, DistributionalFamily):
        terms = stack(predictors, family.constant_names)
    texts = tuple(design["formulas"])
    spec = frame_from_record(design["frame"])
    models = [_model_from_record(fit, texts, spec, terms) for fit in fits]
    if not _is_whole(models[0]):
        raise Damaged("its parts do not fit together")
    statistics = [_statistics_from_record(fit["statistics"]) for fit in fits]
    return list(zip(models, statistics, strict=True))


def _with_formulas(model: Model) -> tuple[Terms, ...]:
    """The predictors, less any constants that the family adds by itself."""
    if isinstance(model.family, DistributionalFamily):
        return model.terms.predictors[: model.family.formulas]
    return model.terms.predictors


def fit_to_record(model: Model, statistics: Statistics) -> Record:
    """The fit to one response."""
    errors = None
    if model.rho is not None:
        errors = {"kind": "ar1", "rho": model.rho, "estimated": model.rho_estimated}
    return {
        "family": family_to_record(model.family),
        "correlation": errors,
        "posterior": posterior_to_record(model.posterior),
        "without_shapes": unconstrained_to_record(model.unconstrained),
        "convergence": convergence_to_record(model.convergence),
        "selection": {
            "method": model.method,
            "criterion": model.criterion,
            "gamma": model.gamma,
            "score": model.score,
        },
        "scale": {"value": model.scale, "known": model.scale_known},
        "deviance": model.deviance,
        "rows": {"used": model.nobs, "incomplete": model.dropped},
        "statistics": _statistics_to_record(statistics),
    }


def _model_from_record(
    fit: Record, texts: tuple[str, ...], spec: FrameSpec, terms: Terms
) -> Model:
    errors = fit["correlation"]
    if errors is not None and errors["kind"] != "ar1":
        raise unknown_kind("correlation", errors["kind"])
    return Model(
        texts=texts,
        spec=spec,
        terms=terms,
        family=family_from_record(fit["family"]),
        posterior=posterior_from_record(fit["posterior"], terms),
        convergence=convergence_from_record(fit["convergence"]),
        method=fit["selection"]["method"],
        criterion=fit["selection"]["criterion"],
        gamma=fit["selection"]["gamma"],
        score=fit["selection"]["score"],
        scale=fit["scale"]["value"],
        scale_known=fit["scale"]["known"],
        deviance=fit["deviance"],
        nobs=fit["rows"]["used"],
        dropped=fit["rows"]["incomplete"],
        rho=None if errors is None else errors["rho"],
        rho_estimated=errors is not None and errors["estimated"],
        unconstrained=unconstrained_from_record(fit.get("without_shapes"), terms),
    )


def _is_whole(model: Model) -> bool:
    """A file of format 1 has no checksum, so this is its only test of sense."""
    try:
        offsets = model.formula.predictor.offsets
    except FormulaError:
        return False
    return (
        model.terms.size == len(model.posterior.coefficients)
        and len(model.terms.sp_names) == len(model.posterior.sp)
        and model.terms.offsets == offsets
    )


def _statistics_to_record(statistics: Statistics) -> Record:
    return {
        "log_likelihood": statistics.llf,
        "null_deviance": statistics.null_deviance,
        "adjusted_r_squared": statistics.r2_adj,
        "ranges": statistics.extents,
        "data_fingerprint": _fingerprint_to_record(statistics.fingerprint),
        "typical_values": _typical_to_record(statistics.typical),
        "data": data_to_record(statistics.data),
    }


def _statistics_from_record(record: Record) -> Statistics:
    return Statistics(
        llf=record["log_likelihood"],
        null_deviance=record["null_deviance"],
        r2_adj=record["adjusted_r_squared"],
        extents={label: (low, high) for label, (low, high) in record["ranges"].items()},
        fingerprint=_fingerprint_from_record(record["data_fingerprint"]),
        typical=_typical_from_record(record["typical_values"]),
        data=data_from_record(record.get("data")),
    )


def _typical_to_record(typical: TypicalValues | None) -> Record | None:
    if typical is None:
        return None
    return {
        "medians": typical.medians,
        "commonest_levels": typical.commonest,
        "median_offset": typical.offset,
    }


def _typical_from_record(record: Record | None) -> TypicalValues | None:
    if record is None:
        return None
    return TypicalValues(
        medians={label: tuple(values) for label, values in record["medians"].items()},
        commonest=record["commonest_levels"],
        offset=record["median_offset"],
    )


def _fingerprint_to_record(fingerprint: Fingerprint) -> Record:
    return {
        "response_moments": fingerprint.moments,
        "index_correlation": fingerprint.by_index,
        "variable_correlations": fingerprint.by_variable,
    }


def _fingerprint_from_record(record: Record) -> Fingerprint:
    return Fingerprint(
        moments=tuple(record["response_moments"]),
        by_index=record["index_correlation"],
        by_variable=record["variable_correlations"],
    )
