"""Records of the matrices of large maps, which are never stored in full."""

from __future__ import annotations

from ...linalg.arrays import Array
from ...linalg.complement import Complement
from ...linalg.laplacian import Laplacian
from ..codec import Record
from ..faults import Damaged


def transform_to_record(transform: Array | Complement | None) -> Array | Record | None:
    """A matrix; ``None`` for the identity; or the vector that a basis is orthogonal to."""
    if isinstance(transform, Complement):
        return {"orthogonal_to": transform.row, "transposed": transform.transposed}
    return transform


def transform_from_record(record: Array | Record | None) -> Array | Complement | None:
    """The inverse of ``transform_to_record``."""
    if isinstance(record, dict):
        return Complement(record["orthogonal_to"], record["transposed"])
    return record


def laplacian_to_record(laplacian: Laplacian) -> Record:
    """The penalty on the differences between neighbours."""
    return {
        "regions": laplacian.regions,
        "neighbours": laplacian.pairs,
        "weight": laplacian.weight,
        "centring": laplacian.centring,
        "pinned": laplacian.pinned,
        "strengths": laplacian.strengths,
    }


def laplacian_from_record(record: Record) -> Laplacian:
    """The inverse of ``laplacian_to_record``."""
    pairs = record["neighbours"]
    # SciPy's sparse matrices trust their indices.
    if pairs.min() < 0 or pairs.max() >= record["regions"]:
        raise Damaged("a map has a neighbour that is not on it")
    return Laplacian(
        regions=record["regions"],
        pairs=pairs,
        weight=record["weight"],
        centring=record["centring"],
        pinned=tuple(record["pinned"]),
        strengths=record["strengths"],
    )
