"""What the panels of filled contours show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from pygam_direct import binomial, datasets, gam
from tests.report.drawn import DATA, curves, filled, fitted, level_at, points

TRIANGLE, CUBE = "y ~ te(x, under)", "y ~ te(x, z, w, k=3)"
PLACES = [(0.1, 0.1), (0.3, 0.5), (0.55, 0.2), (0.8, 0.1)]


def assert_shows(ax, values):
    for place, value in zip(PLACES, values, strict=True):
        low, high = level_at(ax, place)
        assert low <= value <= high


def at_places(*names):
    return dict(zip(names, np.transpose(PLACES), strict=True))


def test_a_surface_has_its_values_on_a_scale_centred_on_zero():
    model = fitted(TRIANGLE)
    ax, bar = model.plot().axes
    contours, table = filled(ax), model.plot_data("te(x,under)")
    assert_shows(ax, model.partial_effect("te(x,under)", at=at_places("x", "under"))["fit"])
    assert_allclose(contours.levels, -contours.levels[::-1])
    assert contours.norm(0) == 0.5
    assert (
        contours.levels[-2]
        < table["fit"][~table["too_far"]].abs().max()
        <= contours.levels[-1]
    )
    assert contours.cmap.name == "RdBu_r"
    assert_allclose(points(ax, "rug"), DATA[["x", "under"]])
    assert (ax.get_xlabel(), ax.get_ylabel(), bar.get_ylabel()) == (
        "x",
        "under",
        "Partial effect",
    )


def test_a_surface_is_blank_far_from_the_data():
    model = fitted(TRIANGLE)
    assert level_at(model.plot_term("te(x,under)"), (0.8, 0.7)) is None
    assert level_at(model.plot_term("te(x,under)", too_far=0), (0.8, 0.7)) is not None
    table, rows = model.plot_data("te(x,under)", too_far=0.05, n=30), DATA[["x", "under"]]
    sides = rows.max() - rows.min()
    distances = cdist(table[["x", "under"]] / sides, rows / sides).min(axis=1)
    assert list(table["too_far"]) == list(distances > 0.05)


def test_the_map_of_the_standard_error():
    model = fitted(TRIANGLE)
    _, ax, _, bar = model.plot(se=True).axes
    assert_shows(ax, model.partial_effect("te(x,under)", at=at_places("x", "under"))["se"])
    assert level_at(ax, (0.8, 0.7)) is None
    assert (ax.get_title(), bar.get_ylabel()) == ("SE of te(x,under)", "Standard error")


def test_skewed_standard_errors_are_not_all_one_colour():
    model = gam(
        "present ~ s(shelf_distance) + te(lon, lat)", datasets.load("mackerel"), binomial
    )
    levels = filled(model.plot_term("te(lon,lat)", se=True)).levels
    errors = model.plot_data("te(lon,lat)").query("~too_far")["se"]
    counts = np.histogram(errors, levels)[0]
    assert counts.sum() == len(errors)
    assert counts.max() < len(errors) / 2


def test_three_covariates_give_a_row_of_slices_on_one_scale():
    model = fitted(CUBE)
    *axes, _ = model.plot().axes
    for ax, w in zip(axes, [0.1, 0.5, 0.9], strict=True):
        assert ax.get_title().endswith(f"\nw = {w}")
        assert_shows(
            ax,
            model.partial_effect("te(x,z,w)", at=at_places("x", "z") | {"w": [w] * 4})[
                "fit"
            ],
        )
        assert_allclose(filled(ax).levels, filled(axes[0]).levels)
        assert ax.get_subplotspec().rowspan == range(1)
    assert (
        list(model.plot_data("te(x,z,w)", n=5)["w"]) == [0.1] * 25 + [0.5] * 25 + [0.9] * 25
    )


def test_slices_of_a_surface_are_curves():
    model = fitted(TRIANGLE)
    ax = model.plot_term("te(x,under)", slices={"under": [0.1, 0.3]})
    for curve, held in zip(curves(ax), [0.1, 0.3], strict=True):
        at = {"x": curve[:, 0], "under": np.full(len(curve), held)}
        assert_allclose(
            curve[:, 1], model.partial_effect("te(x,under)", at=at)["fit"], atol=1e-12
        )


@pytest.mark.parametrize(("shared_y", "same"), [(None, True), (False, False)])
def test_the_levels_of_a_by_factor_share_their_colours(shared_y, same):
    axes = fitted("y ~ f + te(x, z, by=f, k=4)").plot(shared_y=shared_y, n=20).axes[:3]
    assert (len({tuple(filled(ax).levels) for ax in axes}) == 1) == same


def test_a_sphere_has_latitude_upright():
    data = DATA.assign(lat=160 * DATA["x"] - 80, lon=360 * DATA["z"] - 180)
    ax = gam("y ~ s(lat, lon, bs='sos', k=10)", data).plot(n=20).axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    assert_allclose(points(ax, "rug"), data[["lon", "lat"]])
