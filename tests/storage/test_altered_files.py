"""A file that was altered is refused, takes no great memory, and runs no code."""

import hashlib
import io
import json
import pickle
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

from pygam_direct import GAMError, load
from pygam_direct.storage import archive
from tests.fixtures.catalogue import fitted
from tests.storage.test_storage import rewrite

FIRST = "arrays/0.npy"


@pytest.fixture
def path(tmp_path):
    fitted("family_nb").save(tmp_path / "model.gam")
    return tmp_path / "model.gam"


def members_of(path):
    with zipfile.ZipFile(path) as source:
        return {name: source.read(name) for name in source.namelist()}


def zip_again(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name, content in members.items():
            target.writestr(name, content)


def scalars(node):
    """The container and key of each number, text, boolean and null."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        if isinstance(node[key], dict | list):
            yield from scalars(node[key])
        else:
            yield node, key


def test_zipping_again_and_indenting_change_nothing(path):
    members = members_of(path)
    members["manifest.json"] = json.dumps(json.loads(members["manifest.json"]), indent=2)
    zip_again(path, dict(reversed(members.items())))
    assert load(path).params.equals(fitted("family_nb").params)


def test_an_edit_of_any_value_in_the_manifest_is_refused(path):
    members = members_of(path)
    manifest = json.loads(members["manifest.json"])
    places = list(scalars(manifest))
    assert len(places) > 100
    for node, key in places:
        value = node[key]
        node[key] = value + "0" if isinstance(value, str) else (value or 0) - 1
        zip_again(path, members | {"manifest.json": json.dumps(manifest)})
        with pytest.raises(GAMError, match=r"damaged|not a saved"):
            load(path)
        node[key] = value


def test_an_edit_of_any_array_is_refused(path):
    members = members_of(path)
    for name in members.keys() - {"manifest.json"}:
        content = members[name]
        zip_again(path, members | {name: content[:-1] + bytes([content[-1] ^ 1])})
        with pytest.raises(GAMError, match=f"{name} does not match its checksum"):
            load(path)


def test_a_file_cut_at_any_length_is_refused(path):
    content = path.read_bytes()
    for length in range(2, len(content), 41):
        path.write_bytes(content[:length])
        with pytest.raises(GAMError, match="damaged or truncated"):
            load(path)


def replace_array(path, content, **entry):
    """With every checksum made right, so that only the other guards are left."""

    def change(manifest, members):
        members[FIRST] = content
        manifest["arrays"][FIRST].update(entry, sha256=hashlib.sha256(content).hexdigest())

    rewrite(path, change)


def peak_memory_of_refusal(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(GAMError, match=message):
            load(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_member_that_unpacks_to_more_than_declared_takes_no_memory(path):
    replace_array(path, members_of(path)[FIRST] + bytes(20_000_000))
    assert peak_memory_of_refusal(path, "size that the manifest gives") < 2_000_000


def test_a_header_that_claims_a_huge_array_takes_no_memory(path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
    np.lib.format.write_array_header_1_0(header, claim)
    replace_array(path, header.getvalue() + bytes(8), dtype="<f8", shape=[1])
    assert peak_memory_of_refusal(path, "shape and type") < 2_000_000


def test_a_manifest_past_its_limit_is_not_unpacked(path, monkeypatch):
    monkeypatch.setattr(archive, "MANIFEST_BYTES", 1_000_000)
    members = members_of(path)
    zip_again(path, members | {"manifest.json": members["manifest.json"] + b" " * 10**7})
    assert peak_memory_of_refusal(path, "over the limit") < 2_000_000


def test_a_manifest_nested_without_end_is_refused(path):
    zip_again(path, {"manifest.json": "[" * 100_000})
    with pytest.raises(GAMError, match="damaged"):
        load(path)


class MakesAFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("declared", ["|O", "|u1"])
def test_a_pickle_in_an_array_is_never_run(path, declared):
    marker = path.with_name("marker")
    buffer = io.BytesIO()
    np.save(buffer, np.array([MakesAFile(marker)], dtype=object))
    replace_array(path, buffer.getvalue(), dtype=declared, shape=[1])
    with pytest.raises(GAMError, match="damaged"):
        load(path)
    assert not marker.exists()
    pickle.loads(pickle.dumps(MakesAFile(marker)))
    assert marker.exists(), "the check itself must be able to fail"


def test_no_name_or_formula_in_a_file_is_run_or_imported(path, monkeypatch):
    marker = path.with_name("marker")
    statement = f"open({str(marker)!r}, 'w').close()"
    path.with_name("planted.py").write_text(statement)
    monkeypatch.syspath_prepend(path.parent)
    planted = {"kind": "custom", "class": "Anything", "module": "planted", "fields": {}}
    original = path.read_bytes()
    for change in [
        lambda manifest: manifest.update(formulas=[f"count ~ I({statement})"]),
        lambda manifest: manifest["fits"][0]["family"].update(link="planted.link"),
        lambda manifest: manifest["fits"][0].update(family=planted | {"name": "planted"}),
        lambda manifest: manifest["predictors"][0]["smooths"][0]["margins"][0].update(
            basis=planted
        ),
    ]:
        path.write_bytes(original)
        rewrite(path, lambda manifest, _, change=change: change(manifest))
        with pytest.raises(GAMError):
            load(path)
    assert not marker.exists()
    assert "planted" not in sys.modules
