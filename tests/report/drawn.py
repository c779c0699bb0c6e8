"""Data for the tests of plots, and ways to read back what an Axes shows."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.contour import ContourSet

from pygam_direct import gam


def simulate(n=300):
    rng = np.random.default_rng(4)
    data = pd.DataFrame(
        rng.random((n, 3)), columns=["x", "z", "w"], index=np.arange(n)[::-1] + 1000
    )
    data["f"], data["g"] = rng.choice(list("abc"), n), rng.choice(list("ABCDEFGH"), n)
    data["size"] = np.exp(4 * data["z"])
    data["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        (900 * data["z"]).round(), "D"
    )
    data["under"] = data["z"] * (1 - data["x"])  # with x, it fills only a triangle
    eta = (
        np.sin(6 * data["x"]) * (1 + (data["f"] == "b"))
        + data["z"] * data["w"]
        + 0.6 * (data["g"] > "D")
    )
    return data.assign(
        y=eta + rng.normal(0, 0.3, n),
        count=rng.poisson(np.exp(1 + eta / 2)),
        amount=rng.gamma(2, np.exp(np.sin(6 * data["x"])) / 2),
        grade=pd.cut(
            eta + rng.logistic(size=n),
            [-np.inf, 0, 1, np.inf],
            labels=["low", "$mid$", "high"],
        ),
    )


DATA = simulate()


@cache
def fitted(formula, family="gaussian"):
    return gam(formula, DATA, family)


def layers(ax, name):
    return [each for each in ax.collections if each.get_label() == f"_{name}"]


def points(ax, name):
    (layer,) = layers(ax, name)
    return np.asarray(layer.get_offsets())


def curves(ax):
    return [line.get_xydata() for line in ax.lines if line.get_label() != "_guide"]


def band(ax, which=0):
    """The lower and upper limits, in the order of x."""
    vertices = np.vstack([path.vertices for path in layers(ax, "band")[which].get_paths()])
    return pd.Series(vertices[:, 1]).groupby(vertices[:, 0]).agg(["min", "max"]).to_numpy()


def filled(ax):
    (found,) = [
        each for each in ax.collections if isinstance(each, ContourSet) and each.filled
    ]
    return found


def level_at(ax, point):
    """The limits of the filled contour that covers a point, or None in a blank."""
    contours = filled(ax)
    for j, path in enumerate(contours.get_paths()):
        rings = (
            [type(path)(ring) for ring in path.to_polygons()] if len(path.vertices) else []
        )
        if sum(ring.contains_point(point) for ring in rings) % 2:
            return tuple(contours.levels[j : j + 2])
    return None


def collisions(figure):
    """The texts that overlap one another, or leave the figure."""
    figure.draw_without_rendering()
    texts = []
    for ax in figure.axes:
        texts += [ax.title, *(ax.get_legend().get_texts() if ax.get_legend() else [])]
        for axis in ax.xaxis, ax.yaxis:
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_major_ticks(), axis.get_majorticklocs(), strict=False)
            shown = [
                label
                for tick, at in ticks
                if low <= at <= high
                for label in (tick.label1, tick.label2)
            ]
            texts += [axis.label, axis.get_offset_text(), *shown]
    boxes = [
        (t.get_text(), t.get_window_extent())
        for t in texts
        if t.get_visible() and t.get_text()
    ]
    outside = [
        name
        for name, box in boxes
        if not all(figure.bbox.contains(*p) for p in box.get_points())
    ]
    return outside + [
        (a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)
    ]
