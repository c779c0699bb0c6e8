"""Plots of terms: which panels there are, and where each goes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...design.terms import Term
from ...errors import GAMError, flag, warn
from ...smooths.term import Smooth
from . import labels, surfaces
from .curves import draw_effects
from .figures import Canvas, checked_axes, new_figure, whole_figure
from .selection import (
    MOST_CURVES,
    MOST_PANELS,
    by_stem,
    chosen_terms,
    evenly,
    one_term,
    stem_and_level,
)
from .slices import MOST_SURFACES
from .styles import colour_map, guide, main_colour
from .viewer import Viewer
from .views import View, require_residuals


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
    omission: str = ""
    """How many levels of a ``by`` factor are shown, if not all."""

    @property
    def term(self) -> Term:
        """The first of the terms."""
        return self.views[0].term

    @property
    def is_surface(self) -> bool:
        """A map of regions counts as one."""
        return self.views[0].is_coloured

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
    overlay = flag("overlay", overlay)
    se = flag("se", se)
    if shared_y is not None:
        shared_y = flag("shared_y", shared_y)
    chosen = chosen_terms(viewer.model, terms)
    crowded = set() if canvas.axes is not None else _crowded_stems(chosen, terms)
    groups = _panel_groups(viewer, chosen, crowded, overlay=overlay, single=False)
    _check_use(viewer, groups, se)
    if se:
        groups = _with_error_maps(groups)
    axes = canvas.open(
        [group.size for group in groups], [group.term.label for group in groups]
    )
    _draw(axes, groups, look, shared_y)
    return whole_figure(axes[0])


def plot_term(viewer: Viewer, term: object, ax: object, look: Look, se: bool) -> Axes:
    """One panel."""
    given = None if ax is None else checked_axes(ax, "ax")
    chosen = one_term(viewer.model, term)
    if len(chosen) > 1 and viewer.is_surface(chosen[0]):
        raise GAMError(
            f"{term} is a surface for each level. Name one, such as {chosen[0].label!r}, "
            "or use plot()."
        )
    crowded = _crowded_stems(chosen, term)
    group, *others = _panel_groups(viewer, chosen, crowded, overlay=True, single=True)
    if others:
        raise GAMError(
            f"{term} stands for several terms. Name one, such as {chosen[0].label!r}, "
            "or use plot()."
        )
    _check_use(viewer, [group], se)
    if se:
        group = replace(group, column="se")
    drawn = given or new_figure().add_subplot()
    _draw([drawn], [group], look, shared=False)
    return drawn


def _crowded_stems(chosen: Sequence[Term], asked: object) -> set[str]:
    """The smooths by a factor that have too many levels for a panel each.

    Levels that the user listed one by one do not count.
    """
    listed = set(asked) if isinstance(asked, Collection) else set()
    stems = by_stem([term for term in chosen if term.label not in listed])
    return {stem for stem, terms in stems.items() if len(terms) > MOST_PANELS}


def _panel_groups(
    viewer: Viewer, chosen: Sequence[Term], crowded: set[str], overlay: bool, single: bool
) -> list[PanelGroup]:
    """A group for each term; or one for all the levels that are overlaid or crowded."""
    left_out = set()
    omissions = {}
    for stem, terms in by_stem(chosen).items():
        if stem in crowded:
            shown = _levels_shown(viewer, stem, terms)
            left_out |= {term.label for term in terms} - {term.label for term in shown}
            omissions[stem] = f"{len(terms):,} levels"
            if len(shown) < len(terms):
                omissions[stem] = f"{len(shown):,} of {omissions[stem]}"
    drawn = [term for term in chosen if term.label not in left_out]
    groups: dict[str, list[View]] = {}
    for term, views in zip(drawn, viewer.views(drawn, single), strict=True):
        stem, _ = stem_and_level(term)
        joins = (overlay or stem in crowded) and not views[0].is_coloured
        groups.setdefault(stem if joins else term.label, []).extend(views)
    return [
        PanelGroup(views, omission=omissions.get(name, ""))
        for name, views in groups.items()
    ]


def _levels_shown(viewer: Viewer, stem: str, terms: list[Term]) -> list[Term]:
    """As many of the smooths of one ``by`` factor as can be told apart."""
    if viewer.is_surface(terms[0]):
        warn(
            f"{stem} has a surface for each of {len(terms)} levels, and the first "
            f"{MOST_SURFACES} are drawn. Name others, as in plot([{terms[-1].label!r}])."
        )
        return terms[:MOST_SURFACES]
    return [terms[position] for position in evenly(len(terms), MOST_CURVES)]


def _with_error_maps(groups: Sequence[PanelGroup]) -> list[PanelGroup]:
    """Follow each row of surfaces with that of their standard errors."""
    extended = []
    for group in groups:
        extended.append(group)
        if group.is_surface:
            extended.append(replace(group, column="se"))
    return extended


def _check_use(viewer: Viewer, groups: Sequence[PanelGroup], se: bool) -> None:
    """An idle option is refused, lest the plot be taken for what was asked."""
    if se and not any(group.is_surface for group in groups):
        raise GAMError(
            "se=True maps the standard error of a surface, and none is drawn here. Leave "
            "it out: curves and points always show their intervals."
        )
    if viewer.request.residuals:
        require_residuals([view for group in groups for view in group.views])


def _scale_of(group: PanelGroup, shared: bool | None) -> tuple[object, ...]:
    """Groups that agree in this are drawn to one scale."""
    owners = {None: stem_and_level(group.term)[0], False: group.term.label, True: ""}
    return group.is_surface, group.column, owners[shared]


def _draw(
    axes: list[Axes],
    groups: Sequence[PanelGroup],
    look: Look,
    shared: bool | None,
) -> None:
    views_by_scale: dict[object, list[View]] = {}
    for group in groups:
        views_by_scale.setdefault(_scale_of(group, shared), []).extend(group.views)
    axes_by_scale: dict[object, list[Axes]] = {}
    remaining = iter(axes)
    for group in groups:
        scale = _scale_of(group, shared)
        own = [next(remaining) for _ in range(group.size)]
        if group.is_surface:
            _draw_surfaces(own, group, views_by_scale[scale], look)
        else:
            _draw_effects(own[0], group, look)
            axes_by_scale.setdefault(scale, []).extend(own)
    for peers in axes_by_scale.values():
        labels.set_heights(peers)


def _draw_surfaces(
    axes: list[Axes], group: PanelGroup, peers: list[View], look: Look
) -> None:
    centred = group.column == "fit" and group.views[0].no_effect == 0
    if group.column == "se":
        cmap = surfaces.ERRORS
    elif centred:
        cmap = surfaces.DIVERGING
    else:
        cmap = surfaces.SEQUENTIAL
    levels = surfaces.contour_levels(peers, group.column, centred)
    surfaces.draw_surfaces(
        axes, group.views, group.column, levels, look.cmap or cmap, look.rug
    )
    for ax, view in zip(axes, group.views, strict=True):
        label = view.term.label
        heading = _with_edf(label, view) if group.column == "fit" else f"SE of {label}"
        labels.title(ax, heading, _held(view))


def _draw_effects(ax: Axes, group: PanelGroup, look: Look) -> None:
    first = group.views[0]
    if len(group.views) == 1:
        heading = _with_edf(first.term.label, first)
        names = [""]
        factor = ""
    else:
        assert isinstance(first.term, Smooth)
        heading, _ = stem_and_level(first.term)
        names = [_with_edf(stem_and_level(view.term)[1], view) for view in group.views]
        factor = str(first.term.by)
    draw_effects(ax, group.views, names, factor, main_colour(look.color), look.rug)
    labels.title(ax, heading, _held(first), group.omission, first.omission)
    if first.no_effect == 1 and first.partial_residuals is not None:
        ax.set_yscale("log")  # or the largest residual would flatten the curve
        ax.yaxis.set_major_formatter("{x:g}")
    if first.no_effect is not None and first.kind != "quantiles":
        ax.axhline(first.no_effect, **guide())


def _with_edf(name: str, view: View) -> str:
    return name if view.edf is None else f"{name}, EDF {view.edf:.2f}"


def _held(view: View) -> str:
    return ", ".join(
        f"{name} = {labels.value_text(value)}" for name, value in view.held.items()
    )
