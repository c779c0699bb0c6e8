"""Records of outlines: the boundary of a soap film, and the polygons of a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...linalg.arrays import runs
from ...smooths.geography.outline import Outline
from ..codec import Record
from ..faults import Damaged


def outlines_to_record(outlines: Sequence[Outline]) -> Record:
    """Three arrays, however many outlines there are."""
    loops = [loop for outline in outlines for loop in outline.loops]
    return {
        "vertices": np.vstack(loops),
        "vertices_by_loop": np.array([len(loop) for loop in loops]),
        "loops_by_outline": np.array([len(outline.loops) for outline in outlines]),
    }


def outlines_from_record(record: Record) -> tuple[Outline, ...]:
    """The inverse of ``outlines_to_record``."""
    vertices = record["vertices"]
    lengths = record["vertices_by_loop"]
    counts = record["loops_by_outline"]
    adds_up = vertices.shape == (lengths.sum(), 2) and len(lengths) == counts.sum()
    if not (adds_up and lengths.min() >= 3 and counts.min() >= 1):
        raise Damaged("an outline's vertices do not make its loops")
    loops = [vertices[run] for run in runs(lengths.tolist())]
    return tuple(Outline(tuple(loops[run])) for run in runs(counts.tolist()))
