"""Code that was written for the first release still runs, and means the same.

``fixtures/release_1.json`` records its public names, signatures and defaults. It was
written once, by running this file with that release installed, and is never rewritten.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pytest

RECORD = Path(__file__).parent / "fixtures" / "release_1.json"

KEYWORD_ONLY = "KEYWORD_ONLY"
REQUIRED = "(required)"


def parameters_of(function):
    """The name, kind and default of each parameter."""
    return [
        [each.name, each.kind.name, default_text(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def default_text(default):
    if default is inspect.Parameter.empty:
        return REQUIRED
    return default.__name__ if inspect.isroutine(default) else repr(default)


def breaks(released, current):
    """How a signature fails callers of the released one. New keywords need a default."""
    old_names = {name for name, _, _ in released}
    found = [f"{each} has changed" for each in released if each not in current]
    for name, kind, default in current:
        is_optional_keyword = kind == KEYWORD_ONLY and default != REQUIRED
        if name not in old_names and not is_optional_keyword:
            found.append(f"{name} is new, and is not an optional keyword")

    def positional(parameters):
        return [name for name, kind, _ in parameters if kind != KEYWORD_ONLY]

    if not found and positional(released) != positional(current):
        found.append("the order has changed")
    return found


def member(owner, name):
    """An attribute of a class, or ``None`` for a field that only its instances have."""
    is_field = dataclasses.is_dataclass(owner) and name in owner.__dataclass_fields__
    return None if is_field else getattr(owner, name)


def resolve(path):
    """The object at ``module:Class.member``."""
    module, _, names = path.partition(":")
    target = importlib.import_module(module)
    for name in names.split("."):
        target = member(target, name)
    return target


RELEASED = json.loads(RECORD.read_text()) if __name__ != "__main__" else {}


@pytest.mark.parametrize("module", RELEASED.get("exports", {}))
def test_every_released_name_is_still_exported(module):
    exported = importlib.import_module(module).__all__
    assert set(RELEASED["exports"][module]) <= set(exported)


def test_every_released_signature_holds():
    found = {
        path: breaks(parameters, parameters_of(resolve(path)))
        for path, parameters in RELEASED["signatures"].items()
    }
    assert {path: faults for path, faults in found.items() if faults} == {}


def test_every_released_attribute_is_still_one():
    methods = [path for path in RELEASED["attributes"] if inspect.isfunction(resolve(path))]
    assert methods == []


def test_errors_and_warnings_are_caught_as_before():
    for path, bases in RELEASED["bases"].items():
        assert set(bases) <= {base.__name__ for base in resolve(path).__mro__}, path


def test_returned_objects_keep_their_members():
    for name, result in returned_objects().items():
        for attribute, parameters in RELEASED["returned"][name].items():
            value = getattr(result, attribute)
            if parameters is not None:
                assert breaks(parameters, parameters_of(value)) == [], (name, attribute)


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda a, b=1, *, c=2, new=None: None, False),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, b=1: None, True),
        (lambda a, b=1, new=None, *, c=2: None, True),
        (lambda a, b=1, *, c=2, new: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda z, b=1, *, c=2: None, True),
    ],
)
def test_which_changes_count_as_breaks(changed, is_break):
    released = parameters_of(lambda a, b=1, *, c=2: None)
    assert bool(breaks(released, parameters_of(changed))) == is_break


# Making the record

EXTENSION_POINTS = {
    "Basis": ["size", "evaluate"],
    "BasisRequest": [
        *["label", "variables", "knots"],
        *["numbers", "distinct", "size", "option", "order", "given_knots"],
    ],
    "Penalty": ["root"],
    "Link": ["link", "inverse", "inverse_derivatives", "mean_range", "eta_range"],
    "Variance": ["value", "deviance", "mean_range"],
    "ExponentialFamily": ["saturated_density", "fixed_scale", "mean", "draw", "cdf"],
}
"""The members that the release's docs offer. These classes' others are internal."""

NOT_CONSTRUCTED = ("GAMResults", "BasisRequest")


def returned_objects():
    """Results whose classes are not exported."""
    from pygam_direct import datasets, gam

    model = gam("accel ~ s(times)", datasets.load("mcycle"))
    return {
        "summary": model.summary(),
        "check": model.check(),
        "convergence": model.convergence,
    }


def public_members(cls):
    """Less what scikit-learn supplies, which changes with its version."""
    if cls.__name__ in EXTENSION_POINTS:
        return EXTENSION_POINTS[cls.__name__]
    own = [base for base in cls.__mro__ if base.__module__.startswith("pygam_direct")]
    names = {name for base in own for name in vars(base)}
    return sorted(n for n in names if not n.startswith("_") and not n.endswith("_request"))


def record_class(record, path, cls):
    if issubclass(cls, Exception):
        record["bases"][path] = [base.__name__ for base in cls.__mro__]
        return
    if cls.__name__ not in NOT_CONSTRUCTED:
        record["signatures"][path] = parameters_of(cls)
    for name in public_members(cls):
        if inspect.isfunction(member(cls, name)):
            record["signatures"][f"{path}.{name}"] = parameters_of(member(cls, name))
        else:
            record["attributes"].append(f"{path}.{name}")


def make_record():
    record = {
        "exports": {},
        "signatures": {},
        "attributes": [],
        "bases": {},
        "returned": {},
    }
    paths = ["pygam_direct.datasets:load"]
    for module in "pygam_direct", "pygam_direct.extend", "pygam_direct.sklearn":
        record["exports"][module] = importlib.import_module(module).__all__
        paths += [f"{module}:{name}" for name in record["exports"][module]]
    for path in paths:
        target = resolve(path)
        if inspect.isclass(target):
            record_class(record, path, target)
        elif callable(target):
            record["signatures"][path] = parameters_of(target)
    for name, result in returned_objects().items():
        members = {key: getattr(result, key) for key in dir(result) if key[0] != "_"}
        record["returned"][name] = {
            key: parameters_of(value) if inspect.ismethod(value) else None
            for key, value in members.items()
        }
    return record


if __name__ == "__main__":
    with RECORD.open("x") as file:
        json.dump(make_record(), file)
