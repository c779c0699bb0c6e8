"""The kept files of format 2 open whole, with the numbers that their models had."""

import json

import pytest
from numpy.testing import assert_allclose

from pygam_direct import load
from pygam_direct.families import FAMILIES
from tests.fixtures.saved_models import FOLDER, KINDS, numbers


@pytest.mark.parametrize("name", KINDS)
def test_a_kept_file_gives_its_recorded_numbers(name, tmp_path):
    recorded = json.loads((FOLDER / f"{name}.json").read_text())
    kept = load(FOLDER / f"{name}.gam")
    kept.save(tmp_path / "again.gam")
    for model in kept, load(tmp_path / "again.gam"):
        found = numbers(model)
        for key, values in recorded.items():
            assert_allclose(found[key], values, rtol=1e-6, atol=1e-9, err_msg=key)


def test_every_family_has_a_file():
    assert {f"family_{name}" for name in FAMILIES} <= KINDS.keys()


@pytest.mark.parametrize("name", [name for name in KINDS if name.startswith("sparse")])
def test_the_sparse_kinds_hold_a_structured_factor(name):
    assert load(FOLDER / f"{name}.gam")._model.posterior.coordinates.groups
