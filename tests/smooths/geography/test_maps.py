"""Soap films and regions are drawn as maps, also after saving."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from pygam_direct import gam, load


def is_blank(ax, points):
    """Whether the picture is white at each point."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    x, y = ax.transData.transform(points).astype(int).T
    return (pixels[y, x] == 255).all(axis=1).tolist()


@pytest.fixture(params=["fitted", "loaded"])
def kept(request, tmp_path):
    def keep(model):
        if request.param == "fitted":
            return model
        model.save(tmp_path / "model.gam")
        return load(tmp_path / "model.gam")

    return keep


def test_a_film_fills_its_boundary_and_no_more(film, water, kept):
    model = kept(film(data=water[water["x"] < 0.8]))
    ax = model.plot(rug=False, too_far=0, n=30, fig=Figure()).axes[0]
    inside = [(0.96, 0), (0.68, 0.68), (0.3, 0.33)]
    outside = [(0.3, 0), (0.3, 0.27), (0.74, 0.74)]
    assert is_blank(ax, inside + outside) == [False] * 3 + [True] * 3
    assert ax.get_aspect() == 1


def test_a_band_covers_the_points_inside(film):
    table = film().plot_data("s(x,y)", n=15, simultaneous=True)
    assert table["fit"].isna().any()
    assert table["upper"].isna().equals(table["fit"].isna())


def test_each_polygon_has_its_own_regions_colour(field, areas, context, kept):
    polys = dict(reversed(context["polys"].items()))
    hole = polys["a"] / 2 + 0.75
    polys["a"] = np.vstack([polys["a"], [np.nan, np.nan], hole])
    model = kept(field(data=areas[areas["region"] != "f"], polys=polys))
    fit = model.plot(se=True, fig=Figure()).axes[0]
    se = next(ax for ax in fit.figure.axes if ax.get_title().startswith("SE"))
    for ax, column in [(fit, "fit"), (se, "se")]:
        (drawn,) = ax.collections
        corners = {tuple(loop[0]): name for name, loop in polys.items()}
        names = [corners[tuple(path.vertices[0])] for path in drawn.get_paths()]
        assert sorted(names) == sorted(polys)
        expected = model.partial_effect("s(region)", at={"region": names})
        assert_allclose(drawn.get_array(), expected[column])
    assert is_blank(fit, [(1.5, 1.5), (1.1, 1.5)]) == [True, False]


def test_a_product_is_a_map_at_each_slice_or_a_curve_for_each_region(areas, context):
    formula = 'z ~ te(region, t, bs=c("mrf", "cr"), k=c(6, 3), xt=list(polys=polys))'
    model = gam(formula, areas, context=context)
    maps = model.plot(slices={"t": [0.2, 0.8]}, fig=Figure()).axes[:2]
    for ax, t in zip(maps, [0.2, 0.8], strict=True):
        at = {"region": list(context["polys"]), "t": [t] * 12}
        expected = model.partial_effect("te(region,t)", at=at)["fit"]
        assert_allclose(ax.collections[0].get_array(), expected)
    curves = model.plot_data("te(region,t)", slices={"region": ["a"]})
    assert curves["t"].nunique() > 100
