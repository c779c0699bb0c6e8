"""Files of the first release open whole, and can be saved again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from pygam_direct import GAMError, load
from pygam_direct.families import FAMILIES, LINKS
from pygam_direct.smooths.registry import BASES
from tests.fixtures import own_classes
from tests.fixtures.catalogue import ROWS, numbers
from tests.storage.test_storage import rewrite

FIXTURES = Path(__file__).parents[1] / "fixtures"
FILES = sorted((FIXTURES / "format_1").glob("*.gam"))
OWN = json.loads((FIXTURES / "format_1_own" / "recorded.json").read_text())


@pytest.fixture
def registered():
    own_classes.register()
    yield
    del BASES["cosines"], LINKS["loglog"], FAMILIES["first_passage"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_old_file_is_the_same_model_after_saving_it_again(path, tmp_path):
    old = load(path)
    old.save(tmp_path / "model.gam")
    new = load(tmp_path / "model.gam")
    assert str(new.summary()) == str(old.summary())
    assert new.family == old.family
    assert new.convergence.trace.equals(old.convergence.trace)
    assert_allclose(new.cov_params("frequentist"), old.cov_params("frequentist"))
    assert_allclose(new.sample(ROWS, draws=3), old.sample(ROWS, draws=3))
    expected = numbers(old)
    for key, values in numbers(new).items():
        assert_allclose(values, expected[key], rtol=1e-12, err_msg=key)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_old_file_is_drawn_as_its_partial_effects(path):
    model = load(path)
    label = model.predict_terms(ROWS).columns[-1]
    drawn = model.plot_data(label, n=4)[["fit", "se"]]
    effect = model.partial_effect(label, n=4)[["fit", "se"]]
    if path.stem == "bs_re":  # a random slope is drawn per unit, in the order of size
        effect = model.partial_effect(label, at={"g": list("ABCDEF"), "x": np.ones(6)})
        effect = effect[["fit", "se"]].sort_values("fit")
    assert_allclose(drawn, effect, atol=1e-12)
    assert model.plot_term(label, Figure().add_subplot(), n=4).has_data()


@pytest.mark.parametrize("name", OWN)
def test_old_files_with_classes_of_the_users_own(name, registered, tmp_path):
    old = load(FIXTURES / "format_1_own" / f"{name}.gam")
    old.save(tmp_path / "model.gam")
    for model in old, load(tmp_path / "model.gam"):
        assert str(model.summary()) == OWN[name]["summary"]
        for key, values in own_classes.outputs(model).items():
            expected = OWN[name]["numbers"][key]
            assert_allclose(values, expected, rtol=1e-7, atol=1e-10, err_msg=key)


def test_the_fields_of_a_users_class_keep_their_types(registered):
    smooth = load(FIXTURES / "format_1_own" / "basis.gam")._model.terms.smooths[0]
    assert smooth.margins[0].basis.notes == own_classes.NOTES
    assert load(FIXTURES / "format_1_own" / "family.gam").family.tag == ("mine", 1)


@pytest.mark.parametrize(
    ("name", "cure"), [("link", "register_link"), ("family", "register_family")]
)
def test_an_old_file_names_what_must_be_registered(name, cure):
    with pytest.raises(GAMError, match=cure):
        load(FIXTURES / "format_1_own" / f"{name}.gam")


def first_smooth(model):
    return model["terms"]["fields"]["smooths"][0]["fields"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: model.update(scale="one"),
        lambda model: model.update(nobs=None),
        lambda model: model.update(text="y ~ s(w)"),
        lambda model: model.update(family=model["spec"]),
        lambda model: model["posterior"]["fields"].update(H=3),
        lambda model: model["terms"]["fields"]["smooths"].pop(),
        lambda model: first_smooth(model).update(by="absent"),
        lambda model: first_smooth(model)["margins"][0]["fields"].update(variables=[]),
    ],
)
def test_an_old_file_that_makes_no_sense_is_refused_at_once(edit, tmp_path):
    path = shutil.copyfile(FIXTURES / "format_1" / "by.gam", tmp_path / "model.gam")
    rewrite(path, lambda manifest, _: None)
    assert load(path).nobs == 150
    rewrite(path, lambda manifest, _: edit(manifest["model"]["fields"]))
    with pytest.raises(GAMError, match="damaged"):
        load(path)
