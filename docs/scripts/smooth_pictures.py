"""Draw the pictures of docs/smooths.md: python docs/scripts/smooth_pictures.py"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from pygam_direct import datasets, gam
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Numeric
from pygam_direct.smooths.build import build_smooths

FOLDER = Path(__file__).resolve().parents[1] / "images" / "smooths"
COLOURS = colormaps["tab10"].colors

Table = dict[str, Any]


def picture(name: str, draw: Callable[[Axes, Axes], None]) -> None:
    """Save two panels, with few enough colours to keep the file small."""
    figure = Figure(figsize=(7, 2.5), dpi=100, layout="constrained")
    draw(*figure.subplots(1, 2))
    path = FOLDER / f"{name}.png"
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def curve(ax: Axes, term: str, data: Table, **options: Any) -> None:
    """The data, and a fit with its 95% band."""
    grid = np.linspace(data["x"].min(), data["x"].max(), 300)
    at = gam(f"y ~ {term}", data, method="REML", **options).predict_interval({"x": grid})
    ax.plot(data["x"], data["y"], ".", color="0.65", markersize=3, zorder=0)
    ax.fill_between(grid, at["lower"], at["upper"], alpha=0.3, linewidth=0)
    ax.plot(grid, at["fit"])
    ax.set(title=term, xlabel="x", ylabel="y")


def basis_and_curve(bs: str, data: Table, k: int, **options: Any) -> None:
    def draw(left: Axes, right: Axes) -> None:
        predictor = parse(f'y ~ s(x, bs="{bs}", k={k if bs == "ad" else 7})').predictor
        (built,) = build_smooths(predictor, {"x": Numeric(data["x"])}, **options)
        grid = np.linspace(data["x"].min(), data["x"].max(), 400)
        left.plot(grid, built.smooth.raw({"x": Numeric(grid)}), linewidth=1)
        left.set(title=f"basis, k={k if bs == 'ad' else 7}", xlabel="x", ylabel="value")
        curve(right, f's(x, bs="{bs}", k={k})', data, **options)

    picture(bs, draw)


def two_curves(name: str, terms: tuple[str, str], data: Table) -> None:
    def draw(left: Axes, right: Axes) -> None:
        curve(left, terms[0], data)
        curve(right, terms[1], data)

    picture(name, draw)


def surfaces(
    name: str, panels: list[tuple[str, str]], data: Table, reach: float = 0
) -> None:
    """One term of each of two models, over the unit square and ``reach`` beyond it."""
    x, z = np.meshgrid(*[np.linspace(-reach, 1 + reach, 60)] * 2)

    def draw(*axes: Axes) -> None:
        for ax, (others, term) in zip(axes, panels, strict=True):
            model = gam(f"y ~ {others}{term}", data, method="REML")
            effect = (
                model.predict_terms({"x": x.ravel(), "z": z.ravel()}).iloc[:, -1].to_numpy()
            )
            levels = np.linspace(-2.2, 2.2, 12)
            ax.contourf(x, z, effect.reshape(x.shape), levels, cmap="RdBu_r", extend="both")
            ax.plot(data["x"], data["z"], ".", color="0.2", markersize=1)
            ax.set(title=term, xlabel="x", ylabel="z")

    picture(name, draw)


def groups(
    name: str, terms: str, shape: Callable[..., Any], count: int, rng: np.random.Generator
) -> None:
    """Each group's fit, and its departure from the common curve."""
    x, codes = rng.random(60 * count), np.arange(60 * count) % count
    y = (
        np.sin(5 * x)
        + shape(x, *rng.normal(size=(2, count))[:, codes])
        + rng.normal(0, 0.2, len(x))
    )
    labels = np.array(list("abcdefghij"))
    model = gam(f"y ~ s(x) + {terms}", {"x": x, "y": y, "g": labels[codes]}, method="REML")
    grid = np.linspace(0, 1, 100)

    def draw(left: Axes, right: Axes) -> None:
        for code in range(count):
            at = {"x": grid, "g": np.repeat(labels[code], len(grid))}
            left.plot(
                x[codes == code], y[codes == code], ".", color=COLOURS[code], markersize=2
            )
            left.plot(grid, model.predict(at), color=COLOURS[code], linewidth=1)
            departure = model.predict_terms(at).filter(like="g").sum(axis=1)
            right.plot(grid, departure, color=COLOURS[code], linewidth=1)
        left.set(title="data and fit by group", xlabel="x", ylabel="y")
        right.set(title=terms, xlabel="x", ylabel="departure")

    picture(name, draw)


def sphere(rng: np.random.Generator) -> None:
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, 500))), rng.uniform(-180, 180, 500)
    y = np.cos(np.radians(lat)) ** 2 * np.cos(np.radians(2 * lon)) + np.sin(np.radians(lat))
    y += rng.normal(0, 0.3, 500)
    model = gam(
        'y ~ s(lat, lon, bs="sos")', {"lat": lat, "lon": lon, "y": y}, method="REML"
    )
    across, up = np.meshgrid(np.linspace(-180, 180, 90), np.linspace(-90, 90, 45))
    fit = (
        model.predict({"lat": up.ravel(), "lon": across.ravel()})
        .to_numpy()
        .reshape(up.shape)
    )

    def draw(left: Axes, right: Axes) -> None:
        left.scatter(lon, lat, c=y, s=6, cmap="RdBu_r", vmin=-1.5, vmax=1.5)
        right.contourf(
            across, up, fit, np.linspace(-1.5, 1.5, 13), cmap="RdBu_r", extend="both"
        )
        left.set(title="data", xlim=(-180, 180), ylim=(-90, 90))
        right.set_title('s(lat, lon, bs="sos")')
        for ax in (left, right):
            ax.set(xlabel="longitude", ylabel="latitude")

    picture("sos", draw)


def field(rng: np.random.Generator) -> None:
    row, column = np.divmod(np.arange(8 * 14), 14)
    steps = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
    neighbours = {region: np.flatnonzero(steps[region] == 1) for region in range(len(row))}
    region = rng.integers(0, len(row), 260)
    y = np.sin(row[region] / 2) * np.cos(column[region] / 3) + rng.normal(
        0, 0.5, len(region)
    )
    model = gam(
        'y ~ s(region, bs="mrf")',
        {"region": region, "y": y},
        neighbours={"region": neighbours},
        method="REML",
    )
    counts = np.bincount(region, minlength=len(row))
    panels = {
        "mean by region (grey: no data)": np.bincount(region, y, len(row))
        / np.where(counts, counts, np.nan),
        's(region, bs="mrf")': model.predict({"region": np.arange(len(row))}).to_numpy(),
    }

    def draw(*axes: Axes) -> None:
        for ax, (title, values) in zip(axes, panels.items(), strict=True):
            ax.imshow(values.reshape(8, 14), cmap="RdBu_r", vmin=-1.5, vmax=1.5)
            ax.set(title=title, facecolor="0.6", xticks=[], yticks=[])
            ax.set(xlabel="column", ylabel="row")

    picture("mrf", draw)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    rcParams.update({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False})
    rng = np.random.default_rng(3)
    mcycle = datasets.load("mcycle")
    crash = {"x": mcycle["times"].to_numpy(), "y": mcycle["accel"].to_numpy()}
    for bs, k in (("tp", 20), ("cr", 20), ("ps", 20), ("bs", 20), ("ad", 40)):
        basis_and_curve(bs, crash, k)
    hour = rng.uniform(0, 24, 200)
    day = {
        "x": hour,
        "y": np.exp(np.cos((hour - 21) * np.pi / 12)) + rng.normal(0, 0.4, 200),
    }
    for bs in ("cc", "cp"):
        basis_and_curve(bs, day, 10, knots={"x": np.array([0.0, 24.0])})
    noise = {"x": rng.random(60), "y": rng.normal(size=60)}
    two_curves("ts", ("s(x)", 's(x, bs="ts")'), noise)
    two_curves("cs", ('s(x, bs="cr")', 's(x, bs="cs")'), noise)
    dose = rng.uniform(0, 10, 80)
    response = {"x": dose, "y": 1 - np.exp(-dose) + rng.normal(0, 0.15, 80)}
    two_curves("shape", ("s(x)", 's(x, shape=["increasing", "concave"])'), response)

    x, z = rng.random((2, 300))
    plane = {
        "x": x,
        "z": z,
        "y": np.sin(5 * x) + np.cos(4 * z) * (3 * x - 0.5) + rng.normal(0, 0.3, 300),
    }
    surfaces("ds", [("", "s(x, z)"), ("", 's(x, z, bs="ds", m=c(1, 0.5))')], plane, 0.6)
    surfaces(
        "gp", [("", 's(x, z, bs="gp")'), ("", 's(x, z, bs="gp", m=c(-1, 0.5))')], plane, 0.6
    )
    surfaces("te", [("", "te(x, z)"), ("s(x) + s(z) + ", "ti(x, z)")], plane)
    sphere(rng)
    field(rng)
    groups(
        "re", 's(g, bs="re") + s(x, g, bs="re")', lambda x, a, b: 0.5 * a + b * x, 6, rng
    )
    groups(
        "fs",
        's(x, g, bs="fs")',
        lambda x, a, b: 0.5 * a + 0.4 * b * np.cos(7 * x + a),
        6,
        rng,
    )
    groups(
        "sz",
        's(x, g, bs="sz")',
        lambda x, a, b: 0.5 * a + 0.4 * b * np.cos(7 * x + a),
        3,
        rng,
    )


if __name__ == "__main__":
    main()
