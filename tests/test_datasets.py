import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pygam_direct import datasets
from pygam_direct.errors import GAMError

DATA = Path(__file__).parents[1] / "data"

TABLES = {
    "chicks": (578, "weight day chick diet"),
    "gag": (314, "age gag"),
    "gbsg": (686, "days status age size grade nodes progesterone hormone"),
    "mackerel": (417, "density present lon lat depth shelf_distance"),
    "manaus": (90, "year peak"),
    "mcycle": (133, "times accel"),
    "meadows": (300, "present degree_days slope lon lat"),
    "nottem": (240, "year month time temperature"),
    "seatbelts": (192, "year month time drivers_killed van_killed kms petrol_price law"),
    "sitka": (395, "size days tree treat"),
}


@pytest.mark.parametrize("name", datasets.NAMES)
def test_a_table_is_complete_and_credited(name):
    table, (rows, columns) = datasets.load(name), TABLES[name]
    assert (len(table), list(table.columns)) == (rows, columns.split())
    assert table.notna().all(axis=None)
    assert f"| `{name}` | {rows} |" in (DATA / "README.md").read_text(encoding="utf-8")


def test_every_file_has_a_name():
    assert {path.stem for path in DATA.glob("*.csv")} == set(datasets.NAMES)


def test_the_mackerel_survey_lies_west_of_greenwich():
    survey = datasets.load("mackerel")
    assert (survey["lon"].min(), survey["lon"].max()) == (-5.62, -1.28)
    np.testing.assert_array_equal(survey["present"], survey["density"] > 0)
    assert survey.loc[survey["shelf_distance"] < 0, "depth"].median() > 200


def test_trees_and_treatments_are_factors():
    trees = datasets.load("sitka")
    assert list(trees["treat"].cat.categories) == ["control", "ozone"]
    assert len(trees["tree"].cat.categories) == 79


def test_the_calendar_matches_the_law():
    roads = datasets.load("seatbelts")
    np.testing.assert_array_equal(
        roads["time"], 12 * (roads["year"] - 1969) + roads["month"]
    )
    assert roads.loc[roads["law"] == 1, ["year", "month"]].iloc[0].tolist() == [1983, 2]


def test_each_call_gives_a_new_frame():
    changed = datasets.load("mcycle")
    changed.loc[0, "times"] = -1.0
    assert datasets.load("mcycle").loc[0, "times"] == 2.4


def test_files_are_found_inside_an_installed_package(tmp_path, monkeypatch):
    expected = datasets.load("mcycle")
    shutil.copytree(DATA, tmp_path / "pygam_direct" / "data")
    monkeypatch.setattr(
        datasets, "__file__", str(tmp_path / "pygam_direct" / "datasets.py")
    )
    pd.testing.assert_frame_equal(datasets.load("mcycle"), expected)


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(
        GAMError, match=r"Unknown data set 'makerel'\. Did you mean 'mackerel'\?"
    ):
        datasets.load("makerel")


@pytest.mark.parametrize("name", ["../pyproject", "", None, 3])
def test_any_other_name_gets_the_list(name):
    with pytest.raises(GAMError, match=r"Use one of .*'mcycle', 'meadows'"):
        datasets.load(name)
