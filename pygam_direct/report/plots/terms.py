"""Plots of terms: which panels there are, and where each goes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import GAMError, flag
from ...smooths.term import Smooth
from . import labels, surfaces
from .curves import draw_effects
from .figures import Canvas, checked_axes, new_figure, whole_figure
from .styles import colour_map, guide, main_colour
from .views import View, Viewer, chosen_terms, one_term, require_residuals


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
class PanelGroup:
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
    viewer: Viewer,
    terms: object,
    look: Look,
    canvas: Canvas,
    overlay: bool,
    se: bool,
    shared_y: bool | None,
) -> Figure:
    """A panel for each term, and for each slice of one."""
    overlay, se = flag("overlay", overlay), flag("se", se)
    shared_y = None if shared_y is None else flag("shared_y", shared_y)
    blocks = _blocks(viewer.views(chosen_terms(viewer.model, terms)), overlay)
    _check_use(viewer, blocks, se)
    if se:
        blocks = [
            each
            for b in blocks
            for each in ([b, PanelGroup(b.views, "se")] if b.is_surface else [b])
        ]
    axes = canvas.open(
        [block.size for block in blocks], [block.views[0].term.label for block in blocks]
    )
    _draw(axes, blocks, look, viewer.request.response, shared_y)
    return whole_figure(axes[0])


def plot_term(viewer: Viewer, term: object, ax: object, look: Look, se: bool) -> Axes:
    """One panel."""
    given = None if ax is None else checked_axes(ax, "ax")
    blocks = _blocks(viewer.views(one_term(viewer.model, term), single=True), overlay=True)
    if len(blocks) > 1:
        example = blocks[0].views[0].term.label
        raise GAMError(
            f"{term} is a surface for each level. Name one, such as {example!r}, or use plot()."
        )
    _check_use(viewer, blocks, se)
    drawn = given or new_figure().add_subplot()
    _draw(
        [drawn],
        [PanelGroup(blocks[0].views, "se" if se else "fit")],
        look,
        viewer.request.response,
        False,
    )
    return drawn


def _level_of(view: View) -> tuple[str, str]:
    """The label of a term without any level of a ``by`` factor, and that level."""
    term = view.term
    if not isinstance(term, Smooth) or term.level is None:
        return term.label, ""
    stem, _, level = term.label.partition(f":{term.by}[")
    level, _, suffix = level.rpartition("]")
    return f"{stem}:{term.by}{suffix}", level


def _blocks(views: list[list[View]], overlay: bool) -> list[PanelGroup]:
    blocks: dict[str, list[View]] = {}
    for own in views:
        joins = overlay and own[0].kind != "surface"
        blocks.setdefault(_level_of(own[0])[0] if joins else own[0].term.label, []).extend(
            own
        )
    return [PanelGroup(own) for own in blocks.values()]


def _check_use(viewer: Viewer, blocks: Sequence[PanelGroup], se: bool) -> None:
    """An option that would change nothing is refused, lest the plot be taken for what was asked."""
    if se and not any(block.is_surface for block in blocks):
        raise GAMError(
            "se=True maps the standard error of a surface, and none is drawn here. Leave it out: curves and "
            "points always show their intervals."
        )
    if viewer.request.residuals:
        require_residuals([view for block in blocks for view in block.views])


def _draw(
    axes: list[Axes],
    blocks: Sequence[PanelGroup],
    look: Look,
    response: bool,
    shared: bool | None,
) -> None:
    def scale_of(block: PanelGroup) -> tuple[object, ...]:
        """Blocks that agree in this are drawn to one scale."""
        term = block.views[0].term
        owner = (
            None
            if shared
            else term.label
            if shared is False
            else _level_of(block.views[0])[0]
        )
        return block.is_surface, block.column, owner

    remaining = iter(axes)
    upright: dict[object, list[Axes]] = {}
    for block in blocks:
        own = [next(remaining) for _ in range(block.size)]
        if block.is_surface:
            peers = [
                view
                for other in blocks
                if scale_of(other) == scale_of(block)
                for view in other.views
            ]
            _draw_surfaces(own, block, peers, look, response)
        else:
            _draw_effects(own[0], block.views, look, response)
            upright.setdefault(scale_of(block), []).extend(own)
    for group in upright.values():
        _set_heights(group)


def _set_heights(axes: list[Axes]) -> None:
    """Give panels one y range, with room above their contents for any legend."""
    room = max(map(labels.legend_room, axes))
    if len(axes) > 1 or room:
        limits = [limit for ax in axes for limit in ax.get_ylim()]
        low, high = min(limits), max(limits)
        for ax in axes:
            # A later plot on the same Axes may still widen them.
            ax.set_ylim(low, low + (high - low) / (1 - room), auto=None)


def _draw_surfaces(
    axes: list[Axes], block: PanelGroup, peers: list[View], look: Look, response: bool
) -> None:
    centred = block.column == "fit" and not response
    cmap = (
        surfaces.ERRORS
        if block.column == "se"
        else surfaces.DIVERGING
        if centred
        else surfaces.SEQUENTIAL
    )
    levels = surfaces.contour_levels(peers, block.column, centred)
    surfaces.draw_surfaces(
        axes, block.views, block.column, levels, look.cmap or cmap, look.rug
    )
    for ax, view in zip(axes, block.views, strict=True):
        name = view.term.label
        labels.title(
            ax,
            _with_edf(name, view) if block.column == "fit" else f"SE of {name}",
            _held(view),
        )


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
    return ", ".join(
        f"{name} = {labels.value_text(value)}" for name, value in view.held.items()
    )
