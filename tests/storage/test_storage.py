"""Saved models: old files, damaged files, and classes of the user's own."""

import dataclasses
import io
import json
import os
import pickle
import stat
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pygam_direct import GAMError, binomial, compare, gam, load, poisson
from pygam_direct.extend import Basis, Penalty, register_basis
from pygam_direct.families import (
    FAMILIES,
    LINKS,
    Link,
    register_family,
    register_link,
)
from pygam_direct.smooths.registry import BASES
from pygam_direct.storage import archive, files
from tests.fixtures.catalogue import DATA, ROWS, fitted, numbers, simulate

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMAT_1 = json.loads((FIXTURES / "format_1" / "numbers.json").read_text())


@pytest.fixture
def path(tmp_path):
    fitted("by").save(tmp_path / "model.gam")
    return tmp_path / "model.gam"


def rewrite(path, change):
    """Change a file's manifest and members, leaving a sound zip and a right checksum."""
    with zipfile.ZipFile(path) as source:
        members = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(manifest, members)
    if "checksum" in manifest:
        manifest["checksum"] = archive.checksum(manifest)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name, content in {"manifest.json": json.dumps(manifest), **members}.items():
            target.writestr(name, content)


@pytest.mark.parametrize("name", FORMAT_1)
def test_files_of_format_1_give_their_numbers(name):
    for key, values in numbers(load(FIXTURES / "format_1" / f"{name}.gam")).items():
        assert_allclose(values, FORMAT_1[name][key], rtol=1e-7, atol=1e-10, err_msg=key)


def test_the_file_is_strict_json_and_plain_arrays(tmp_path):
    fitted("family_quasipoisson").save(str(tmp_path / "model"))  # its likelihood is NaN
    with zipfile.ZipFile(tmp_path / "model") as members:
        manifest = json.loads(members.read("manifest.json"), parse_constant=pytest.fail)
        assert set(members.namelist()) == {"manifest.json", *manifest["arrays"]}
        for name, entry in manifest["arrays"].items():
            assert (
                list(np.load(io.BytesIO(members.read(name)), allow_pickle=False).shape)
                == entry["shape"]
            )
    assert os.listdir(tmp_path) == ["model"]


def test_size_does_not_grow_with_the_rows(tmp_path):
    sizes = []
    for n in (300, 30_000):
        gam("y ~ f + s(x, bs='cr') + s(g, bs='re')", simulate(n), weights="amount").save(
            tmp_path / "model"
        )
        sizes.append((tmp_path / "model").stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda m: m.predict(),
        lambda m: m.residuals(),
        lambda m: m.fittedvalues,
        lambda m: m.sample(),
        lambda m: m.check(),
        lambda m: m.concurvity(),
    ],
)
def test_a_method_that_needs_the_rows_says_so(path, call):
    with pytest.raises(GAMError, match="loaded model does not keep"):
        call(load(path))


def test_a_loaded_model_compares_draws_and_saves_again(path):
    model = fitted("by")
    load(path).save(path)
    loaded = load(path)
    assert compare(model, loaded)["delta_aic"].tolist() == [0, 0]
    assert_allclose(
        loaded.sample(ROWS, kind="response"), model.sample(ROWS, kind="response")
    )
    assert_allclose(loaded.cov_params("corrected"), model.cov_params("corrected"))
    assert loaded.convergence.trace.equals(model.convergence.trace)


def test_any_text_survives(tmp_path):
    data = DATA.rename(columns={"f": "größe `1`"}).replace({"a": 'type"\n\\', "b": "名"})
    model = gam("y ~ `größe \\`1\\``", data)
    model.save(tmp_path / "model")
    assert load(tmp_path / "model").params.equals(model.params)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_permissions_are_those_of_an_ordinary_file(path):
    ordinary = path.with_name("ordinary")
    ordinary.touch()
    assert path.stat().st_mode == ordinary.stat().st_mode
    path.chmod(0o600)
    fitted("by").save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left"), GAMError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_save_leaves_the_old_file(path, monkeypatch, fault, raised):
    def fail(*arguments, **options):
        raise fault

    before = path.read_bytes()
    monkeypatch.setattr(archive.npy, "write_array", fail)
    with pytest.raises(raised):
        fitted("bs_cr").save(path)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


def test_bad_paths(tmp_path):
    for use in (load, fitted("by").save):
        with pytest.raises(FileNotFoundError, match="absent") as raised:
            use(tmp_path / "absent" / "model.gam")
        assert isinstance(raised.value, GAMError)
        with pytest.raises(GAMError, match="is a folder"):
            use(tmp_path)
        for value in (None, 3, "", io.BytesIO()):
            with pytest.raises(GAMError, match="name of a file"):
                use(value)


def test_foreign_files(path):
    arrays = io.BytesIO()
    np.savez(arrays, x=np.ones(3))
    rewrite(path, lambda manifest, _: manifest.update(format="another program"))
    for content in (
        path.read_bytes(),
        b"",
        b"x,y\n1,2\n",
        pickle.dumps(fitted("by")),
        arrays.getvalue(),
    ):
        path.write_bytes(content)
        with pytest.raises(GAMError, match="not a saved pygam_direct model"):
            load(path)


def test_a_newer_file(path):
    rewrite(
        path,
        lambda manifest, _: manifest.update(
            version=files.FORMAT + 1, arrays="laid out anew"
        ),
    )
    with pytest.raises(GAMError, match=r"newer release.*pip install --upgrade"):
        load(path)


def test_a_truncated_file(path):
    content = path.read_bytes()
    for length in (10, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:length])
        with pytest.raises(GAMError, match="damaged or truncated"):
            load(path)


def test_a_changed_byte_is_an_error_or_harmless(path):
    content, expected, refused = path.read_bytes(), fitted("by").predict_interval(ROWS), 0
    for place in np.linspace(0, len(content) - 1, 60).astype(int):
        path.write_bytes(
            content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :]
        )
        try:
            loaded = load(path)
        except GAMError:
            refused += 1
        else:
            assert_allclose(loaded.predict_interval(ROWS), expected, rtol=1e-12)
    assert refused > 30


def objects():
    buffer = io.BytesIO()
    np.save(buffer, np.array([None], dtype=object))
    return buffer.getvalue()


FIRST = "arrays/0.npy"


@pytest.mark.parametrize(
    "change",
    [
        lambda manifest, members: members.pop(FIRST),
        lambda manifest, members: members.update({"extra.npy": members[FIRST]}),
        lambda manifest, members: members.update({FIRST: objects()}),
        lambda manifest, members: manifest["arrays"][FIRST].update(shape=[10**6, 10**6]),
        lambda manifest, members: manifest["arrays"][FIRST].update(dtype="<i8"),
        lambda manifest, members: manifest.update(version="1"),
        lambda manifest, members: manifest.update(version=1),
        lambda manifest, members: manifest.update(fits=None),
        lambda manifest, members: manifest.update(kind="collections.Counter"),
        lambda manifest, members: manifest["fits"][0].pop("statistics"),
        lambda manifest, members: manifest["fits"][0]["family"].update(kind="os.system"),
        lambda manifest, members: manifest.update(formulas=["y ~ ("]),
        lambda manifest, members: manifest["predictors"][0]["smooths"].pop(),
    ],
)
def test_contents_that_disagree(path, change):
    rewrite(path, change)
    with pytest.raises(GAMError, match="damaged"):
        load(path)


def test_sizes_are_checked_before_any_array_is_unpacked(path, monkeypatch):
    rewrite(
        path,
        lambda _, members: members.update(
            {"arrays/3.npy": members["arrays/3.npy"] + bytes(10**6)}
        ),
    )
    monkeypatch.setattr(
        archive.npy, "read_array", lambda *_, **__: pytest.fail("an array was unpacked")
    )
    with pytest.raises(GAMError, match="size that the manifest gives"):
        load(path)


@dataclass(frozen=True)
class Waves(Basis):
    frequencies: np.ndarray
    note: object = None

    @property
    def size(self):
        return len(self.frequencies)

    def evaluate(self, columns):
        return np.cos(np.outer(columns[0].values, self.frequencies))


class HalfLog(Link):
    name = "half_log"
    mean_range = (0, np.inf)

    def link(self, mu):
        return np.log(mu) / 2

    def inverse(self, eta):
        return np.exp(2 * eta)


@dataclass(frozen=True, repr=False)
class Tally(type(poisson())):
    name = "tally"
    tag: str = "plain"


def register_waves(note):
    frequencies = np.pi * np.arange(5)
    register_basis(
        "waves",
        lambda _: (Waves(frequencies, note), [Penalty(np.diag(frequencies**2)[1:])]),
    )


@pytest.fixture
def forget():
    yield
    for registry, name in [(BASES, "waves"), (LINKS, "half_log"), (FAMILIES, "tally")]:
        registry.pop(name, None)


def test_classes_of_the_users_own(tmp_path, forget):
    register_waves({"made": [1, (2.5, np.inf)]})
    register_link(HalfLog)
    register_family(Tally)
    model, path = (
        gam("count ~ s(x, bs='waves')", DATA, Tally("half_log", "mine")),
        tmp_path / "model",
    )
    model.save(path)
    assert load(path).family == Tally("half_log", "mine")
    assert_array_equal(load(path).predict(ROWS), model.predict(ROWS))

    del LINKS["half_log"]
    with pytest.raises(GAMError, match=r"link 'half_log'.*register_link"):
        load(path)
    del FAMILIES["tally"]
    with pytest.raises(GAMError, match=r"family 'tally'.*register_family"):
        load(path)

    def rename(manifest, _):
        manifest.update(
            json.loads(
                json.dumps(manifest)
                .replace('"Waves"', '"Ripples"')
                .replace(__name__, "this")
            )
        )

    rewrite(path, rename)
    with pytest.raises(GAMError, match=r"basis 'Ripples'.*register_basis"):
        load(path)
    assert "this" not in sys.modules


def test_what_could_not_be_loaded_is_not_saved(tmp_path, forget):
    @dataclasses.dataclass(frozen=True, repr=False)
    class Impostor(type(binomial())):
        pass

    register_waves(print)
    for model, message in [
        (gam("y ~ s(x, bs='waves')", DATA), "holds a builtin_function"),
        (gam("count ~ x", DATA, poisson(HalfLog())), "register_link"),
        (gam("count ~ x", DATA, Tally("log")), "register_family"),
        (gam("I(y > 0) ~ x", DATA, Impostor("logit")), "register_family"),
    ]:
        with pytest.raises(GAMError, match=message):
            model.save(tmp_path / "model")
    assert not os.listdir(tmp_path)
