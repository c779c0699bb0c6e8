"""Bases of the user's own."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ..errors import GAMError
from ..linalg.penalty import Penalty
from .registry import BASES
from .request import BasisKind, BasisRequest, Draft
from .term import Basis

_BUILT_IN = frozenset({*BASES, "te", "ti", "t2"})


def register_basis(
    name: str,
    builder: Callable[[BasisRequest], tuple[Basis, Sequence[Penalty]]],
    *,
    covariates: int = 1,
    orders: int = 0,
    knots: bool = False,
    centred: bool = True,
    xt: Sequence[str] = (),
) -> None:
    """Make ``bs=name`` available in ``s``, and as a margin of ``te``, ``ti`` and ``t2``.

    Parameters
    ----------
    name : str
        What ``bs=`` calls it. Registering it again replaces it. Built-in names are refused.
    builder : callable
        Takes a `BasisRequest`, and returns a `Basis` and a list of `Penalty` on its
        coefficients. Centring, the scale of ``sp``, ``by``, ``fx``, ``id`` and ``select``
        are applied afterwards.
    covariates : int
        How many covariates it takes.
    orders : int
        How many entries of ``m`` it reads. More are an error.
    knots : bool
        Whether it reads ``knots``. If not, they are ignored with a warning.
    centred : bool
        Whether its functions span the constant, and so need a constraint.
    xt : sequence of str
        The entries of ``xt=`` that it reads from ``request.xt``. Others are an error.
    """
    if not isinstance(name, str) or not name:
        raise GAMError(f"A basis's name must be text, not {name!r}.")
    if name in _BUILT_IN:
        raise GAMError(f"{name!r} is built in. Register your basis under another name.")
    if not callable(builder):
        raise GAMError(
            f"The builder of {name!r} must be a function that takes a BasisRequest."
        )

    def build(request: BasisRequest) -> Draft:
        return dataclasses.replace(_checked(request, builder(request)), centred=centred)

    BASES[name] = BasisKind(
        build,
        lambda request: request.wanted(1),
        (covariates, covariates),
        orders,
        knots=knots,
        extras=(xt,) if isinstance(xt, str) else tuple(xt),
    )


def _checked(request: BasisRequest, built: object) -> Draft:
    where = f"The builder of bs={request.bs!r}"
    if not (
        isinstance(built, tuple) and len(built) == 2 and isinstance(built[1], Sequence)
    ):
        raise GAMError(f"{where} must return a basis and a list of penalties.")
    basis, penalties = built
    if not (isinstance(basis, Basis) and dataclasses.is_dataclass(type(basis))):
        raise GAMError(
            f"{where} must return a frozen dataclass that derives from Basis, so that it "
            "can be saved."
        )
    values = basis.evaluate(request.columns)
    shape = len(request.columns[0]), basis.size
    has_shape = isinstance(values, np.ndarray) and values.shape == shape
    if not (has_shape and np.isfinite(values).all()):
        raise GAMError(
            f"{where} gave a basis whose evaluate must return finite numbers of shape "
            f"{shape}."
        )
    checked = [_checked_penalty(penalty, basis.size, where) for penalty in penalties]
    return request.draft(basis, checked, values.astype(float))


def _checked_penalty(penalty: object, size: int, where: str) -> Penalty:
    root = penalty.root if isinstance(penalty, Penalty) else None
    if not (
        isinstance(root, np.ndarray) and root.ndim in (1, 2) and root.shape[-1] == size
    ):
        raise GAMError(
            f"{where} must give each penalty as Penalty(root), with {size} columns in root."
        )
    if not (np.isfinite(root).all() and root.any()):
        raise GAMError(f"{where} gave a penalty that is zero or not finite.")
    return Penalty(root.astype(float))
