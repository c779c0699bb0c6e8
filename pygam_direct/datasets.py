"""Example data. Their sources, credit and licences are in the README beside the files."""

from pathlib import Path

import pandas as pd

from .errors import choose

NAMES = (
    "chicks",
    "gag",
    "gbsg",
    "mackerel",
    "manaus",
    "mcycle",
    "meadows",
    "nottem",
    "seatbelts",
    "sitka",
)

_FACTORS = {"chicks": ("chick", "diet"), "gbsg": ("hormone",), "sitka": ("tree", "treat")}


def load(name: str) -> pd.DataFrame:
    """Read one of the example tables.

    Parameters
    ----------
    name : str
        - ``"chicks"``: the ``weight`` of each ``chick`` on one ``diet`` of four, by
          ``day``.
        - ``"gag"``: the concentration of ``gag`` in the urine of 314 children, by ``age``.
        - ``"gbsg"``: ``days`` to recurrence or death, and their ``status``, for 686
          patients
          in a breast cancer trial, with ``age``, ``size``, ``grade``, ``nodes``,
          ``progesterone`` and ``hormone``.
        - ``"mackerel"``: egg ``density`` and ``present`` at 417 stations of a 1992 survey,
          with ``lon``,
          ``lat``, ``depth`` and ``shelf_distance``.
        - ``"manaus"``: the ``peak`` height of the Rio Negro above normal in each ``year``.
        - ``"mcycle"``: head acceleration ``accel`` at 133 ``times`` in a simulated
          motorcycle crash.
        - ``"meadows"``: whether crested dog's-tail is ``present`` in 300 plots of the Swiss
          Alps, with ``degree_days``, ``slope``, ``lon`` and ``lat``.
        - ``"nottem"``: ``temperature`` at Nottingham in 240 months, with ``year``,
          ``month`` and ``time``.
        - ``"seatbelts"``: ``drivers_killed`` and ``van_killed`` on British roads in 192
          months, with
          ``year``, ``month``, ``time``, ``kms``, ``petrol_price`` and ``law``.
        - ``"sitka"``: log ``size`` of 79 spruces (``tree``) on five ``days``, with or
          without ozone
          (``treat``).

    Returns
    -------
    DataFrame
        A new frame on every call. Factors are categorical.

    Raises
    ------
    GAMError
        For any other name.
    """
    name = choose("data set", name, NAMES)
    types = dict.fromkeys(_FACTORS.get(name, ()), "category")
    return pd.read_csv(_folder() / f"{name}.csv", dtype=types)


def _folder() -> Path:
    """A wheel holds the files inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"
