"""Soap films, which do not smooth across a boundary: ``so``, ``sf`` and ``sw``.

``so`` has a cyclic spline and a penalty for each loop of the boundary, then a function for
each knot inside, with the penalty ∫(∇²f)². ``sf`` is the first part and ``sw`` the second.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from ...errors import DataError, FormulaError, choose, is_number, listing, warn
from ...frame.columns import Columns, Numeric
from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array, Index, runs
from ...linalg.penalty import Penalty
from ..geography.film_grid import FilmGrid
from ..geography.outline import Outline, signed_area
from ..geography.shapes import read_outline
from ..population import population_points
from ..request import BasisKind, BasisRequest, Draft
from ..term import numbers
from .cubic import LEAST_CYCLIC, build_cyclic_cubic
from .p_spline import build_cyclic_p_spline
from .soap_film_basis import MOST_CELLS, FilmSolution, SoapFilmBasis, solve_film

LOOP_SIZE = 10
"""mgcv's default k for each loop."""

PLACED_KNOTS = 50
"""The most that are placed by default. A margin of a product gets half as many."""

ROWS_PER_KNOT = 3
"""The least, where the knots are placed by default."""

NODES = 8000
"""About how many lie inside by default: enough that a finer grid moves a fit by a few
hundredths of a standard error."""

NODES_PER_KNOT = 60
"""The least by default, which keeps evenly spread knots some eight cells apart."""

LEAST_CELLS = 10

SHOWN = 5
"""Points or rows that a message lists."""

DISTINCT_KNOT = 1e-10
"""A knot adds nothing if less than this share of its ∫ρ² is new."""

LEAST_SPREAD = 0.01
"""A function's range over the data counts as at least this share of its whole range."""


class OutsideBoundary(DataError):
    """Data lie outside a soap film. Whoever knows the rows' labels can add them."""

    def __init__(
        self, message: str, covariates: tuple[str, ...] = (), grid: FilmGrid | None = None
    ) -> None:
        super().__init__(message)
        self.covariates = covariates
        self.grid = grid

    def naming_rows(self, columns: Columns, index: pd.Index) -> DataError:
        """The same error, with the labels of those of these rows that are outside."""
        assert self.grid is not None
        x, y = (
            numbers(columns[label]).reshape(len(index), -1) for label in self.covariates
        )
        x, y = np.broadcast_arrays(x, y)  # a matrix covariate has several points in a row
        covered = self.grid.covers(np.column_stack([x.ravel(), y.ravel()]))
        labels = index[~covered.reshape(x.shape).all(axis=1)].tolist()
        if not labels:  # the columns are a sample, which missed them
            return DataError(str(self))
        return DataError(f"{self} The rows include {listing(labels, SHOWN)}.")


def build_soap_film(request: BasisRequest) -> Draft:
    """The film of the boundary, the bulges at the knots, or both."""
    outline = _outline(request)
    loops = _loop_splines(request, outline) if request.bs != "sw" else []
    cells = _cells(request, outline)
    grid = FilmGrid(outline, cells)
    _require_inside(request, grid)
    if not len(grid.nodes):
        raise DataError(
            f"The boundary of {request.label} is too thin for a grid of {cells} cells. "
            "Raise nmax in xt, or give both coordinates in the same units."
        )
    splines = tuple(loop.margins[0].basis for loop in loops)
    knots = _knots(request, grid) if request.bs != "sf" else np.empty((0, 2))
    solution = solve_film(grid, splines, knots)
    if len(repeated := _repeated_knots(solution.tension)):
        reason = "that the grid cannot tell from other knots or from the boundary"
        knots = _without(
            request, knots, repeated, reason, "Move them, or raise nmax in xt."
        )
        solution = solve_film(grid, splines, knots)

    scales = 1 / _spreads(request, solution)
    basis = SoapFilmBasis(outline, cells, splines, knots, scales).knowing(solution)
    roots = [loop.penalties[0].root for loop in loops]
    if len(knots):
        roots.append(np.linalg.cholesky(solution.tension).T)
    penalties = []
    for root, own in zip(roots, runs([root.shape[1] for root in roots]), strict=True):
        padded = np.zeros((len(root), basis.size))
        padded[:, own] = root
        penalties.append(Penalty(padded * scales))
    return request.draft(basis, penalties, centred=bool(loops))


# The boundary


def _outline(request: BasisRequest) -> Outline:
    if request.is_margin and request.bs == "so":
        raise FormulaError(
            f'bs="so" has several penalties, so it cannot be a margin of {request.label}. '
            'Write the product twice, once with bs="sf" and once with bs="sw".'
        )
    if "bnd" not in request.xt:
        raise FormulaError(
            f"{request.label} with bs={request.bs!r} needs a boundary. Write "
            'xt=list(bnd=coast), and pass context={"coast": ...}.'
        )
    what = f"The boundary of {request.label}"
    outline = read_outline(request.xt["bnd"], what, request.variables)
    if not all(signed_area(loop) for loop in outline.loops):
        raise DataError(f"{what} has a loop with no area. Give its vertices in order.")
    # Which side of a doubled edge a point is on would be left to rounding.
    ends = np.column_stack([outline.vertices @ [1, 1j], outline.edge_ends @ [1, 1j]])
    if len(np.unique(np.sort(ends, axis=1).view(float), axis=0)) < len(ends):
        raise DataError(
            f"{what} runs along one edge twice. Merge areas that adjoin, as GeoPandas' "
            "dissolve() does, and give a barrier some width."
        )
    return outline


def _loop_sizes(request: BasisRequest, outline: Outline) -> list[int]:
    count = len(outline.loops)
    sizes = list(request.k or [LOOP_SIZE])
    if len(sizes) not in (1, count):
        raise FormulaError(
            f"k has {len(sizes)} values in {request.label}, but its boundary has {count} "
            f"loop{'s' * (count > 1)}. Give one k, or one for each loop."
        )
    return sizes * (count // len(sizes))


def _loop_splines(request: BasisRequest, outline: Outline) -> list[Draft]:
    """A cyclic spline for each loop, as ``bndSpec`` asks."""
    options = request.xt.get("bndSpec", {})
    if not isinstance(options, Mapping):
        raise FormulaError(
            f'In {request.label}, bndSpec needs names, as in bndSpec=list(bs="cp", m=2).'
        )
    for name in options:
        choose("entry of bndSpec", name, ["bs", "knot.space", "m"])
    choose("knot.space in bndSpec", options.get("knot.space", "even"), ["even"])
    bs = choose("bs in bndSpec", options.get("bs", "cc"), ["cc", "cp"])
    orders = np.ravel(np.array(options.get("m", []), dtype=object)).tolist()
    if len(orders) > 2 or not all(map(is_number, orders)):
        raise FormulaError(f"In {request.label}, m in bndSpec must be one or two numbers.")
    if bs == "cc" and any(order != 2 for order in orders):
        raise FormulaError(f'In {request.label}, m in bndSpec needs bs="cp" there.')

    sizes = _loop_sizes(request, outline)
    return [
        _loop_spline(request.label, loop, bs, k, tuple(orders))
        for loop, k in zip(outline.loops, sizes, strict=True)
    ]


def _loop_spline(label: str, loop: Array, bs: str, k: int, m: tuple[float, ...]) -> Draft:
    """A function of the share of the way around a loop.

    By experiment, mgcv's cubic has equally many cells of the grid between its knots, even
    with ``knot.space="even"``. An edge crosses cells in proportion to |Δx| + |Δy|.
    """
    steps = np.roll(loop, -1, axis=0) - loop
    arcs = np.append(0, np.hypot(*steps.T).cumsum())
    cells = np.append(0, np.abs(steps).sum(axis=1).cumsum())
    # The cubic's knots fall on every fourth of these, which are enough for the least k.
    even = np.linspace(0, cells[-1], 4 * (max(k, LEAST_CYCLIC) - 1) + 1)
    shares = Numeric(np.interp(even, cells, arcs / arcs[-1]))
    request = BasisRequest(label, bs, ("arc",), (shares,), (k,), m, (None,))
    if bs == "cp":
        return build_cyclic_p_spline(request)
    draft = build_cyclic_cubic(request)
    # From ∫f″² along the shares to that along the loop itself.
    return replace(draft, penalties=(draft.penalties[0].scaled(arcs[-1] ** -3),))


def _whole_option(request: BasisRequest, name: str, least: int, most: int) -> int:
    value = request.xt[name]
    if not (is_number(value) and value % 1 == 0 and least <= value <= most):
        raise FormulaError(
            f"In {request.label}, {name} must be a whole number from {least} to {most}, "
            f"not {value!r}."
        )
    return int(value)


def _cells(request: BasisRequest, outline: Outline) -> int:
    """``nmax``; or by default so many that about `NODES` lie inside, whatever the shape."""
    if "nmax" in request.xt:
        return _whole_option(request, "nmax", LEAST_CELLS, MOST_CELLS)
    low, high = outline.corners
    area = abs(sum(map(signed_area, outline.oriented())))
    nodes = max(NODES, NODES_PER_KNOT * _knot_count(request))
    return round(min((high - low).max() * math.sqrt(nodes / area), MOST_CELLS))


# The data


def _data(request: BasisRequest) -> Iterator[Array]:
    """Blocks of the points of all the rows, even where the columns are a sample."""
    points = population_points(request.columns)
    if points is None:
        points = np.column_stack([request.numbers(0), request.numbers(1)])
    for rows in row_blocks(len(points), PLACED_KNOTS):
        yield points[np.arange(*rows.indices(len(points)))]


def _written(points: Array) -> str:
    text = ", ".join(f"({x:.10g}, {y:.10g})" for x, y in points[:SHOWN])
    return text + (f" and {len(points) - SHOWN:,} more" if len(points) > SHOWN else "")


def _require_inside(request: BasisRequest, grid: FilmGrid) -> None:
    outside = np.vstack([points[~grid.covers(points)] for points in _data(request)])
    if len(outside):
        x, y = request.variables
        raise OutsideBoundary(
            f"The data have {len(outside):,} point{'s' * (len(outside) > 1)} outside the "
            f"boundary of {request.label}: ({x}, {y}) = {_written(outside)}. Drop those "
            "rows or move the boundary, and check that both have the same coordinates.",
            request.variables,
            grid,
        )


def _spreads(request: BasisRequest, solution: FilmSolution) -> Array:
    """Each function's range over the data. mgcv's ``sp`` is for functions of range one."""
    extremes = []
    for points in _data(request):
        values = solution.grid.interpolation(points) @ solution.values
        extremes += [values.min(axis=0), values.max(axis=0)]
    least = LEAST_SPREAD * np.ptp(solution.values, axis=0)
    return np.maximum(np.ptp(extremes, axis=0), least)


# The knots


def _knot_count(request: BasisRequest) -> int:
    """How many knots were given, or else the most that are to be placed."""
    if request.bs == "sf":
        return 0
    if request.knots[0] is not None:
        return len(request.knots[0])
    if "max.knots" in request.xt:
        return _whole_option(request, "max.knots", 1, NODES)
    return PLACED_KNOTS // 2 if request.is_margin else PLACED_KNOTS


def _knots(request: BasisRequest, grid: FilmGrid) -> Array:
    x, y = request.knots
    if x is None and y is None:
        most = _knot_count(request)
        if "max.knots" not in request.xt:
            most = min(most, math.ceil(len(request.columns[0]) / ROWS_PER_KNOT))
        return grid.even_points(most)
    if x is None or y is None or len(x) != len(y):
        raise DataError(
            f"Each knot of {request.label} is a point. Give knots as many values of both "
            f"{listing(request.variables)}, or neither, to have them placed."
        )
    knots = np.column_stack([x, y])
    outside = np.flatnonzero(~grid.covers(knots))
    if len(outside):
        cure = "Remove them, or check that they have the boundary's coordinates."
        return _without(request, knots, outside, "outside the boundary", cure)
    return knots


def _repeated_knots(tension: Array) -> Index:
    """The knots whose functions are zero, or combinations of the others'."""
    if not tension.any():
        return np.arange(len(tension))
    lengths = np.sqrt(tension.diagonal())
    lengths[lengths == 0] = 1
    correlations = tension / lengths / lengths[:, None]
    _, pivots, rank, _ = lapack.dpstrf(correlations, tol=DISTINCT_KNOT)
    return np.sort(pivots[rank:] - 1)


def _without(
    request: BasisRequest, knots: Array, dropped: Index, reason: str, cure: str
) -> Array:
    which = f"{reason}: {_written(knots[dropped])}. {cure}"
    if len(dropped) == len(knots):
        raise DataError(f"{request.label} has only knots {which}")
    warn(
        f"{request.label} leaves out {len(dropped)} of its {len(knots)} knots, those "
        f"{which}"
    )
    return np.delete(knots, dropped, axis=0)


def _count(request: BasisRequest) -> int:
    sizes = _loop_sizes(request, _outline(request))
    return _knot_count(request) + (0 if request.bs == "sw" else sum(sizes))


SOAP_FILM = BasisKind(
    build_soap_film,
    _count,
    covariates=(2, 2),
    sizes=math.inf,
    margin="plain",
    extras=("bnd", "bndSpec", "nmax", "max.knots"),
)

SOAP_FILMS = dict.fromkeys(("so", "sf", "sw"), SOAP_FILM)
