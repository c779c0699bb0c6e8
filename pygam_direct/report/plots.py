"""Plots of terms: which panels there are, and where each goes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import GAMError
from ..inference.plot_data import View, Viewer, chosen_terms
from ..smooths.term import Smooth
from . import labels, surfaces
from .curves import draw_effects
from .figures import Canvas, checked_axes, new_figure, whole_figure
from .styles import colour_map, guide, main_colour


@dataclass(frozen=True)
class Look:
    """The options that change no number."""

    rug: bool
    color: Any
    cmap: Any

    def __post_init__(self) -> None:
        main_colour(self.color)
        if self.cmap is not None:
            colour_map(self.cmap)


@dataclass(frozen=True)
class Block:
    """Views that belong together: curves on one Axes, or surfaces under one colour bar."""

    views: list[View]
    column: str = "fit"

    @property
    def is_surface(self) -> bool:
        return self.views[0].kind == "surface"

    @property
    def size(self) -> int:
        """The number of Axes."""
        return len(self.views) if self.is_surface else 1


def plot_terms(
    viewer: Viewer, terms: object, look: Look, canvas: Canvas, overlay: bool, se: bool, shared_y: bool
) -> Figure:
    """A panel for each term, and for each slice of one."""
    blocks = _blocks(viewer.views(chosen_terms(viewer.model, terms)), overlay)
    _check_use(viewer, blocks, se)
    if se:
        blocks = [each for b in blocks for each in ([b, Block(b.views, "se")] if b.is_surface else [b])]
    axes = canvas.open([block.size for block in blocks], [block.views[0].term.label for block in blocks])
    _draw(axes, blocks, look, viewer.request.response, shared_y)
    return whole_figure(axes[0])


def plot_term(viewer: Viewer, term: object, ax: object, look: Look, se: bool) -> Axes:
    """One panel."""
    if not isinstance(term, str):
        raise GAMError(
            f"plot_term takes one term's label, such as 's(x)', not {term!r}. For several, use plot()."
        )
    given = None if ax is None else checked_axes(ax, "ax")
    blocks = _blocks(viewer.views(chosen_terms(viewer.model, term), single=True), overlay=True)
    if len(blocks) > 1:
        example = blocks[0].views[0].term.label
        raise GAMError(f"{term} is a surface for each level. Name one, such as {example!r}, or use plot().")
    _check_use(viewer, blocks, se)
    drawn = given or new_figure().add_subplot()
    _draw([drawn], [Block(blocks[0].views, "se" if se else "fit")], look, viewer.request.response, False)
    return drawn


def _level_of(view: View) -> tuple[str, str]:
    """The label of a term without any level of a ``by`` factor, and that level."""
    term = view.term
    if not isinstance(term, Smooth) or term.level is None:
        return term.label, ""
    stem, _, level = term.label.partition(f":{term.by}[")
    level, _, suffix = level.rpartition("]")
    return f"{stem}:{term.by}{suffix}", level


def _blocks(views: list[list[View]], overlay: bool) -> list[Block]:
    blocks: dict[str, list[View]] = {}
    for own in views:
        joins = overlay and own[0].kind != "surface"
        blocks.setdefault(_level_of(own[0])[0] if joins else own[0].term.label, []).extend(own)
    return [Block(own) for own in blocks.values()]


def _check_use(viewer: Viewer, blocks: Sequence[Block], se: bool) -> None:
    """An option that would change nothing is refused, lest the plot be taken for what was asked."""
    if se and not any(block.is_surface for block in blocks):
        raise GAMError(
            "se=True maps the standard error of a surface, and none is drawn here. Leave it out: curves and "
            "points always show their intervals."
        )
    if viewer.request.residuals and all(v.partial_residuals is None for block in blocks for v in block.views):
        raise GAMError(
            "None of these terms can show partial residuals: surfaces, numeric slices, random effects, and "
            "terms with a numeric by or a matrix have none. Leave out residuals=True."
        )


def _draw(axes: list[Axes], blocks: Sequence[Block], look: Look, response: bool, shared: bool) -> None:
    remaining, upright = iter(axes), []
    for block in blocks:
        own = [next(remaining) for _ in range(block.size)]
        if block.is_surface:
            peers = [b for b in blocks if b.is_surface and b.column == block.column] if shared else [block]
            _draw_surfaces(own, block, [view for b in peers for view in b.views], look, response)
        else:
            _draw_effects(own[0], block.views, look, response)
            upright += own
    if shared and upright:
        limits = [limit for ax in upright for limit in ax.get_ylim()]
        for ax in upright:
            ax.set_ylim(min(limits), max(limits))


def _draw_surfaces(axes: list[Axes], block: Block, peers: list[View], look: Look, response: bool) -> None:
    centred = block.column == "fit" and not response
    cmap = surfaces.ERRORS if block.column == "se" else surfaces.DIVERGING if centred else surfaces.SEQUENTIAL
    levels = surfaces.contour_levels(peers, block.column, centred)
    surfaces.draw_surfaces(axes, block.views, block.column, levels, look.cmap or cmap, look.rug)
    for ax, view in zip(axes, block.views, strict=True):
        labels.title(ax, _with_edf(view.term.label, view), _held(view))


def _draw_effects(ax: Axes, views: list[View], look: Look, response: bool) -> None:
    first, colour = views[0], main_colour(look.color)
    if len(views) == 1:
        draw_effects(ax, views, [""], "", colour, look.rug)
        labels.title(ax, _with_edf(first.term.label, first), _held(first))
    else:
        assert isinstance(first.term, Smooth)
        names = [_with_edf(_level_of(view)[1], view) for view in views]
        draw_effects(ax, views, names, str(first.term.by), colour, look.rug)
        labels.title(ax, _level_of(first)[0], _held(first))
    if not response and first.kind != "quantiles":
        ax.axhline(0, **guide())


def _with_edf(name: str, view: View) -> str:
    return name if view.edf is None else f"{name}, EDF {view.edf:.2f}"


def _held(view: View) -> str:
    return ", ".join(f"{name} = {labels.value_text(value)}" for name, value in view.held.items())
