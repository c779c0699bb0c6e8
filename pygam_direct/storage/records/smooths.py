"""Records of smooth terms: their margins, bases and penalties."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...linalg.laplacian import FieldPenalty
from ...linalg.penalty import Penalty
from ...smooths.bases.b_spline_basis import BSplineBasis
from ...smooths.bases.cubic import CubicBasis
from ...smooths.bases.gaussian_process import Correlation
from ...smooths.bases.odd_power import OddPowerBasis
from ...smooths.bases.radial import Kernel, PowerKernel, RadialBasis
from ...smooths.bases.random_effect import Slope
from ...smooths.bases.soap_film_basis import MOST_CELLS, SoapFilmBasis
from ...smooths.bases.sphere import SphereKernel
from ...smooths.term import (
    Basis,
    Indicators,
    Mapped,
    Margin,
    Regions,
    Smooth,
    SmoothingParameter,
)
from ..codec import Record
from ..faults import Damaged, no_record_for, unknown_kind
from .custom import allow_in_fields, custom_from_record, custom_to_record
from .geography import outlines_from_record, outlines_to_record
from .matrices import (
    laplacian_from_record,
    laplacian_to_record,
    transform_from_record,
    transform_to_record,
)


def smooth_to_record(smooth: Smooth) -> Record:
    """One smooth term. A factor ``by`` has one for each level."""
    return {
        "label": smooth.label,
        "bs": smooth.bs,
        "covariates": smooth.variables,
        "margins": [_margin_to_record(margin) for margin in smooth.margins],
        "constraint_map": transform_to_record(smooth.transform),
        "penalties": [penalty_to_record(penalty) for penalty in smooth.penalties],
        "smoothing_parameters": [sp_to_record(sp) for sp in smooth.parameters],
        "by": smooth.by,
        "by_level": smooth.level,
        "random_effect": smooth.random,
        "shape_constraints": smooth.inequalities,
    }


def smooth_from_record(record: Record) -> Smooth:
    """The inverse of ``smooth_to_record``."""
    return Smooth(
        label=record["label"],
        bs=record["bs"],
        variables=tuple(record["covariates"]),
        margins=tuple(map(_margin_from_record, record["margins"])),
        transform=transform_from_record(record["constraint_map"]),
        penalties=tuple(map(penalty_from_record, record["penalties"])),
        parameters=tuple(map(sp_from_record, record["smoothing_parameters"])),
        by=record["by"],
        level=record["by_level"],
        random=record["random_effect"],
        inequalities=record["shape_constraints"],
    )


def _margin_to_record(margin: Margin) -> Record:
    return {"covariates": margin.variables, "basis": basis_to_record(margin.basis)}


def _margin_from_record(record: Record) -> Margin:
    basis = basis_from_record(record["basis"])
    return Margin(variables=tuple(record["covariates"]), basis=basis)


def penalty_to_record(penalty: Penalty) -> Record:
    """E, where S = EᵀE. A vector is the diagonal of E. A map has its graph instead."""
    if isinstance(penalty, FieldPenalty):
        return {"laplacian": laplacian_to_record(penalty.laplacian)}
    return {"square_root": penalty.root}


def penalty_from_record(record: Record) -> Penalty:
    """The inverse of ``penalty_to_record``."""
    if "laplacian" in record:
        return FieldPenalty(laplacian_from_record(record["laplacian"]))
    return Penalty(root=record["square_root"])


def sp_to_record(sp: SmoothingParameter) -> Record:
    """How a penalty is weighted. Only an entry of ``min_sp`` has ``floor_of``."""
    record = {"name": sp.name, "penalty_scale": sp.scaling, "fixed_at": sp.fixed}
    return record if sp.floor_of is None else record | {"floor_of": sp.floor_of}


def sp_from_record(record: Record) -> SmoothingParameter:
    """The inverse of ``sp_to_record``."""
    return SmoothingParameter(
        name=record["name"],
        scaling=record["penalty_scale"],
        fixed=record["fixed_at"],
        floor_of=record.get("floor_of"),
    )


# Bases


def basis_to_record(basis: Basis) -> Record:
    """A basis's kind, with its arrays. A user's subclass of a built-in one is custom."""
    if type(basis) not in BASIS_RECORDS:
        return custom_to_record(basis)
    kind, to_record, _ = BASIS_RECORDS[type(basis)]
    return {"kind": kind, **to_record(basis)}


def basis_from_record(record: Record) -> Basis:
    """The inverse of ``basis_to_record``."""
    if record["kind"] == "custom":
        return custom_from_record(record, Basis, "basis", "register_basis")
    for kind, _, from_record in BASIS_RECORDS.values():
        if kind == record["kind"]:
            return from_record(record)
    raise unknown_kind("basis", record["kind"])


def _b_spline_to_record(basis: BSplineBasis) -> Record:
    return {
        "origin": basis.origin,
        "knots": basis.knots,
        "degree": basis.degree,
        "periodic": basis.cyclic,
    }


def _b_spline_from_record(record: Record) -> Basis:
    return BSplineBasis(
        origin=record["origin"],
        knots=record["knots"],
        degree=record["degree"],
        cyclic=record["periodic"],
    )


def _cubic_to_record(basis: CubicBasis) -> Record:
    return {
        "knots": basis.knots,
        "second_derivatives": basis.curvatures,
        "periodic": basis.cyclic,
    }


def _cubic_from_record(record: Record) -> Basis:
    return CubicBasis(
        knots=record["knots"],
        curvatures=record["second_derivatives"],
        cyclic=record["periodic"],
    )


def _radial_to_record(basis: RadialBasis) -> Record:
    return {
        "kernel": _kernel_to_record(basis.kernel),
        "origin": basis.shift,
        "knots": basis.knots,
        "kernel_weights": basis.weights,
        "monomial_powers": basis.exponents,
        "monomial_scales": basis.factors,
    }


def _radial_from_record(record: Record, cls: type[RadialBasis] = RadialBasis) -> Basis:
    return cls(
        kernel=_kernel_from_record(record["kernel"]),
        shift=record["origin"],
        knots=record["knots"],
        weights=record["kernel_weights"],
        exponents=record["monomial_powers"],
        factors=record["monomial_scales"],
    )


def _thin_plate_1d_from_record(record: Record) -> Basis:
    return _radial_from_record(record, OddPowerBasis)


def _indicators_to_record(basis: Indicators) -> Record:
    return {"level_count": basis.count}


def _indicators_from_record(record: Record) -> Basis:
    return Indicators(count=record["level_count"])


def _regions_to_record(basis: Regions) -> Record:
    record: Record = {"regions": basis.names, "values_by_region": basis.loadings}
    if basis.outlines is not None:
        record["polygons"] = outlines_to_record(basis.outlines)
    return record


def _regions_from_record(record: Record) -> Basis:
    outlines = None
    if "polygons" in record:
        outlines = outlines_from_record(record["polygons"])
    return Regions(tuple(record["regions"]), record["values_by_region"], outlines)


def _soap_film_to_record(basis: SoapFilmBasis) -> Record:
    return {
        "boundary": outlines_to_record([basis.outline]),
        "grid_cells": basis.cells,
        "loop_splines": [basis_to_record(spline) for spline in basis.splines],
        "knots": basis.knots,
        "scales": basis.scales,
    }


def _soap_film_from_record(record: Record) -> Basis:
    if not 0 < record["grid_cells"] <= MOST_CELLS:
        raise Damaged("a soap film's grid has an impossible size")
    (outline,) = outlines_from_record(record["boundary"])
    return SoapFilmBasis(
        outline=outline,
        cells=record["grid_cells"],
        splines=tuple(map(basis_from_record, record["loop_splines"])),
        knots=record["knots"],
        scales=record["scales"],
    )


def _combinations_to_record(basis: Mapped) -> Record:
    return {"basis": basis_to_record(basis.inner), "weights": basis.matrix}


def _combinations_from_record(record: Record) -> Basis:
    return Mapped(inner=basis_from_record(record["basis"]), matrix=record["weights"])


BASIS_RECORDS: dict[
    type, tuple[str, Callable[[Any], Record], Callable[[Record], Basis]]
] = {
    BSplineBasis: ("b_spline", _b_spline_to_record, _b_spline_from_record),
    CubicBasis: ("cubic_spline", _cubic_to_record, _cubic_from_record),
    RadialBasis: ("radial", _radial_to_record, _radial_from_record),
    OddPowerBasis: ("thin_plate_1d", _radial_to_record, _thin_plate_1d_from_record),
    Indicators: ("indicators", _indicators_to_record, _indicators_from_record),
    Regions: ("regions", _regions_to_record, _regions_from_record),
    SoapFilmBasis: ("soap_film", _soap_film_to_record, _soap_film_from_record),
    Mapped: ("combinations", _combinations_to_record, _combinations_from_record),
    Slope: ("linear", lambda _: {}, lambda _: Slope()),
}
"""For each class of basis: its kind in a file, and the functions to and from its record."""


# Kernels of radial bases


def _kernel_to_record(kernel: Kernel) -> Record:
    if type(kernel) is PowerKernel:
        return {"kind": "power", "exponent": kernel.power, "multiplier": kernel.factor}
    if type(kernel) is Correlation:
        return {
            "kind": "correlation",
            "model": kernel.form,
            "range": kernel.range,
            "exponent": kernel.power,
        }
    if type(kernel) is SphereKernel:
        return {"kind": "sphere", "order": kernel.order}
    raise no_record_for(kernel)


def _kernel_from_record(record: Record) -> Kernel:
    match record["kind"]:
        case "power":
            return PowerKernel(power=record["exponent"], factor=record["multiplier"])
        case "correlation":
            return Correlation(
                form=record["model"], range=record["range"], power=record["exponent"]
            )
        case "sphere":
            return SphereKernel(order=record["order"])
    raise unknown_kind("kernel", record["kind"])


allow_in_fields("smooth", Smooth, smooth_to_record, smooth_from_record)
allow_in_fields("margin", Margin, _margin_to_record, _margin_from_record)
allow_in_fields("basis", Basis, basis_to_record, basis_from_record)
allow_in_fields("kernel", Kernel, _kernel_to_record, _kernel_from_record)
allow_in_fields("penalty", Penalty, penalty_to_record, penalty_from_record)
