"""Records of the fit: coefficients, the factor of their precision, and the search for λ.

Coefficients, penalties and the factor are in the working coordinates of the fit, where no λ
makes them ill conditioned. ``coordinates`` maps them to the reported ones.
"""

from __future__ import annotations

from ...design.coordinates import PARAMETRIC, Coordinates, Section
from ...design.terms import Terms
from ...inference.checks.convergence import Convergence
from ...inference.correction import Uncertainty
from ...inference.dependence import DependentPosterior
from ...inference.posterior import Posterior
from ...inference.unconstrained import Unconstrained
from ...linalg.arrays import signed_roots
from ...linalg.dense_factor import DenseFactor
from ...linalg.factor import CrossProduct, Factor
from ...linalg.penalties import Field, Overlap, Penalties
from ...linalg.solvers import solver_for
from ...linalg.symmetric import Bordered, Sparsity, Symmetric
from ...linalg.total_penalty import TotalPenalty
from ..codec import Record
from ..faults import Damaged, unknown_kind
from .matrices import (
    laplacian_from_record,
    laplacian_to_record,
    transform_from_record,
    transform_to_record,
)


def posterior_to_record(posterior: Posterior) -> Record:
    """The posterior of the coefficients of all the predictors."""
    if isinstance(posterior, DependentPosterior):
        dependence = {"root": posterior.sampling_root, "inflation": posterior.inflation}
        return posterior_to_record(posterior.independent) | {"dependence": dependence}
    coordinates = posterior.coordinates
    return {
        "coefficients": posterior.beta,
        "smoothing_parameters": posterior.sp,
        "coordinates": [_section_to_record(*item) for item in coordinates.sections.items()],
        "penalties": _penalties_to_record(coordinates.penalties),
        "factor": _factor_to_record(posterior),
        "aliased": posterior.redundant,
        "smoothing_uncertainty": _uncertainty_to_record(posterior.uncertainty),
    }


def posterior_from_record(record: Record, terms: Terms) -> Posterior:
    """The inverse of ``posterior_to_record``."""
    penalties = _penalties_from_record(record["penalties"])
    sp = record["smoothing_parameters"]
    factor, H = _factor_from_record(record["factor"], TotalPenalty(penalties, sp))
    if len(factor.freedom) != len(record["coefficients"]):
        raise Damaged("its factor does not fit its coefficients")
    posterior = Posterior(
        beta=record["coefficients"],
        factor=factor,
        H=H,
        sp=sp,
        coordinates=Coordinates(_sections(record["coordinates"], terms), penalties),
        redundant=record["aliased"],
        uncertainty=_uncertainty_from_record(record["smoothing_uncertainty"]),
    )
    if dependence := record.get("dependence"):
        return DependentPosterior.of(posterior, dependence["root"], dependence["inflation"])
    return posterior


def unconstrained_to_record(free: Unconstrained | None) -> Record | None:
    """The posterior of a shaped model's fit without its shapes."""
    if free is None:
        return None
    return {
        "posterior": posterior_to_record(free.posterior),
        "from_shaped": free.lift,
        "baseline_rows": free.baseline_rows,
    }


def unconstrained_from_record(record: Record | None, terms: Terms) -> Unconstrained | None:
    """The inverse of ``unconstrained_to_record``."""
    if record is None:
        return None
    posterior = posterior_from_record(record["posterior"], terms)
    return Unconstrained(posterior, record["from_shaped"], record["baseline_rows"])


def _factor_to_record(posterior: Posterior) -> Record:
    """The information H = XᵀWX and, if it is dense, P with (H + S)⁻¹ = PPᵀ.

    A sparse one is factored afresh on loading, so that no order of elimination is stored.
    """
    H = posterior.H
    if not isinstance(H, Bordered):
        P = posterior.factor.root_rows(slice(None))
        return {"kind": "dense", "inverse_root": P, "information": H}
    return {
        "kind": "bordered",
        "dense_block": H.corner,
        "border": H.border,
        "sparse_entries": H.entries,
        "sparse_positions": H.sparsity.keys,
        "sparse_groupings": H.sparsity.groupings,
    }


def _factor_from_record(record: Record, penalty: TotalPenalty) -> tuple[Factor, Symmetric]:
    if record["kind"] == "dense":
        return DenseFactor(record["inverse_root"]), record["information"]
    if record["kind"] != "bordered":
        raise unknown_kind("factor", record["kind"])
    sparsity = Sparsity(record["sparse_positions"], record["sparse_groupings"])
    if not sparsity.is_valid():
        raise Damaged("its sparse matrix has entries out of place")
    H = Bordered(
        sparsity, record["dense_block"], record["border"], record["sparse_entries"]
    )
    factor = solver_for(H).factor(CrossProduct(H, lambda: signed_roots(H.corner)), penalty)
    if factor is None:
        raise Damaged("its posterior precision is not positive definite")
    return factor, H


def _section_to_record(key: str, section: Section) -> Record:
    """The dense parametric terms share one section, which names no term."""
    return {
        "term": None if key == PARAMETRIC else key,
        "to_reported": transform_to_record(section.transform),
        "sparse_group": section.group,
    }


def _sections(records: list[Record], terms: Terms) -> dict[str, Section]:
    named = {record["term"] for record in records}
    parametric = tuple(t.label for t in terms.parametric.terms if t.label not in named)
    sections = {}
    start = 0
    for record in records:
        key = record["term"] or PARAMETRIC
        labels = parametric if key == PARAMETRIC else (key,)
        reported = terms.positions(labels)
        transform = transform_from_record(record["to_reported"])
        size = len(reported) if transform is None else transform.shape[1]
        internal = slice(start, start + size)
        sections[key] = Section(
            labels, reported, internal, transform, record["sparse_group"]
        )
        start += size
    return sections


def _penalties_to_record(penalties: Penalties) -> Record:
    blocks = [
        {"first_column": block.start, "square_root": block.root, "sp_of_row": block.owners}
        for block in penalties.overlaps
    ]
    maps = [
        {
            "first_column": f.start,
            "laplacian": laplacian_to_record(f.laplacian),
            "sp": f.owner,
        }
        for f in penalties.fields
    ]
    return {
        "diagonals": penalties.diagonals,
        "dense_blocks": blocks,
        "maps": maps,
        "sparse_columns": penalties.sparse_size,
    }


def _penalties_from_record(record: Record) -> Penalties:
    overlaps = tuple(
        Overlap(block["first_column"], block["square_root"], block["sp_of_row"])
        for block in record["dense_blocks"]
    )
    fields = tuple(
        Field(own["first_column"], laplacian_from_record(own["laplacian"]), own["sp"])
        for own in record["maps"]
    )
    return Penalties(record["diagonals"], overlaps, fields, record["sparse_columns"])


def _uncertainty_to_record(uncertainty: Uncertainty | None) -> Record | None:
    """What REML or ML knows of the outer parameters. Other criteria give nothing."""
    if uncertainty is None:
        return None
    return {
        "criterion_hessian": uncertainty.hessian,
        "coefficient_derivatives": uncertainty.directions,
        "estimated_sp": uncertainty.free,
        "criterion_scale": uncertainty.scale,
    }


def _uncertainty_from_record(record: Record | None) -> Uncertainty | None:
    if record is None:
        return None
    return Uncertainty(
        hessian=record["criterion_hessian"],
        directions=record["coefficient_derivatives"],
        free=record["estimated_sp"],
        scale=record["criterion_scale"],
    )


def convergence_to_record(convergence: Convergence) -> Record:
    """How the search for the smoothing parameters ended."""
    return {
        "converged": convergence.converged,
        "reason": convergence.message,
        "pirls_iterations": convergence.inner_iterations,
        "data_passes": convergence.passes,
        "parameter_names": convergence._names,
        "gradient": convergence._gradient,
        "hessian": convergence._hessian,
        "history": convergence._steps,
    }


def convergence_from_record(record: Record) -> Convergence:
    """The inverse of ``convergence_to_record``."""
    return Convergence(
        converged=record["converged"],
        message=record["reason"],
        inner_iterations=record["pirls_iterations"],
        passes=record["data_passes"],
        _names=tuple(record["parameter_names"]),
        _gradient=record["gradient"],
        _hessian=record["hessian"],
        _steps=record["history"],
    )
