"""Records of the fit: coefficients, the factor of their precision, and the search for λ.

Coefficients, penalties and the factor are in the working coordinates of the fit, where no λ
makes them ill conditioned. ``coordinates`` maps them to the reported ones.
"""

from __future__ import annotations

from ...design.coordinates import Coordinates
from ...inference.convergence import Convergence
from ...inference.posterior import Posterior, Uncertainty
from ...linalg.arrays import Array
from ...linalg.penalty import Overlap, Penalties
from ..codec import Record
from ..faults import Damaged, unknown_kind


def posterior_to_record(posterior: Posterior) -> Record:
    """The posterior of the coefficients of all the predictors, one after another."""
    return {
        "coefficients": posterior.beta,
        "smoothing_parameters": posterior.sp,
        "coordinates": _coordinates_to_record(posterior.coordinates),
        "penalties": _penalties_to_record(posterior.coordinates.penalties),
        "factor": _factor_to_record(posterior),
        "aliased": posterior.redundant,
        "smoothing_uncertainty": _uncertainty_to_record(posterior.uncertainty),
    }


def posterior_from_record(record: Record) -> Posterior:
    """The inverse of ``posterior_to_record``."""
    penalties = _penalties_from_record(record["penalties"])
    P, H = _factor_from_record(record["factor"], len(record["coefficients"]))
    return Posterior(
        beta=record["coefficients"],
        P=P,
        H=H,
        sp=record["smoothing_parameters"],
        coordinates=_coordinates_from_record(record["coordinates"], penalties),
        redundant=record["aliased"],
        uncertainty=_uncertainty_from_record(record["smoothing_uncertainty"]),
    )


def _factor_to_record(posterior: Posterior) -> Record:
    """The information H = XᵀWX, and P with (H + S)⁻¹ = PPᵀ."""
    return {"kind": "dense", "inverse_root": posterior.P, "information": posterior.H}


def _factor_from_record(record: Record, size: int) -> tuple[Array, Array]:
    if record["kind"] != "dense":
        raise unknown_kind("factor", record["kind"])
    if len(record["inverse_root"]) != size:
        raise Damaged("its factor does not fit its coefficients")
    return record["inverse_root"], record["information"]


def _coordinates_to_record(coordinates: Coordinates) -> list[Record]:
    """A block for the parametric terms, and one for each smooth. No map is the identity."""
    blocks = zip(coordinates.reported_sizes, coordinates.transforms, strict=True)
    return [{"size": size, "to_reported": transform} for size, transform in blocks]


def _coordinates_from_record(blocks: list[Record], penalties: Penalties) -> Coordinates:
    return Coordinates(
        transforms=tuple(block["to_reported"] for block in blocks),
        reported_sizes=tuple(block["size"] for block in blocks),
        penalties=penalties,
    )


def _penalties_to_record(penalties: Penalties) -> Record:
    blocks = [
        {"first_column": block.start, "square_root": block.root, "sp_of_row": block.owners}
        for block in penalties.overlaps
    ]
    return {"diagonals": penalties.diagonals, "dense_blocks": blocks}


def _penalties_from_record(record: Record) -> Penalties:
    overlaps = tuple(
        Overlap(
            start=block["first_column"],
            root=block["square_root"],
            owners=block["sp_of_row"],
        )
        for block in record["dense_blocks"]
    )
    return Penalties(diagonals=record["diagonals"], overlaps=overlaps)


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
