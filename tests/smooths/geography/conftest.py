import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pygam_direct import gam

RECORDED = json.loads(Path(__file__).with_name("recorded.json").read_text())


@pytest.fixture(scope="session")
def recorded():
    return RECORDED


@pytest.fixture(scope="session")
def water():
    return pd.DataFrame(RECORDED["water"])


@pytest.fixture(scope="session")
def areas():
    return pd.DataFrame(RECORDED["areas"])


@pytest.fixture(scope="session")
def context():
    names = list(RECORDED["polys"])
    weighted = pd.DataFrame(RECORDED["weighted"], names, names)
    return {
        "lake": RECORDED["lake"],
        "shore": RECORDED["lake"][:1],
        "polys": {name: np.array(loop) for name, loop in RECORDED["polys"].items()},
        "weighted": weighted,
        "proper": weighted + np.eye(12) / 2,
        "curvature": weighted @ weighted,
    }


@pytest.fixture(scope="session")
def film(water):
    """Fits a coarse soap film to the lake, with any boundary, term or data in its place."""

    def fit(term='s(x, y, bs="so", {xt})', bnd=RECORDED["lake"], data=water, **options):
        formula = "z ~ " + term.replace("{xt}", "xt=list(bnd=bnd, nmax=30)")
        fitter = options.pop("fitter", gam)
        return fitter(formula, data, method="REML", context={"bnd": bnd}, **options)

    return fit


@pytest.fixture(scope="session")
def field(areas):
    """Fits a Markov random field whose xt has these entries."""

    def fit(options="", data=areas, **xt):
        formula = f'z ~ s(region, bs="mrf", xt=xt{options})'
        return gam(formula, data, method="REML", context={"xt": xt})

    return fit


class Geometry:
    """As Shapely's are."""

    def __init__(self, kind, **parts):
        self.__geo_interface__ = {"type": kind, **parts}


@pytest.fixture(scope="session")
def geometry():
    return Geometry
