"""The bases that ``bs=`` can name."""

from __future__ import annotations

from .cubic import CUBIC, CYCLIC_CUBIC, SHRINKING_CUBIC
from .p_spline import CYCLIC_P_SPLINE, P_SPLINE
from .random_effect import RANDOM_EFFECT
from .request import BasisKind
from .thin_plate import SHRINKING_THIN_PLATE, THIN_PLATE

BASES: dict[str, BasisKind] = {
    "tp": THIN_PLATE,
    "ts": SHRINKING_THIN_PLATE,
    "cr": CUBIC,
    "cs": SHRINKING_CUBIC,
    "cc": CYCLIC_CUBIC,
    "ps": P_SPLINE,
    "cp": CYCLIC_P_SPLINE,
    "re": RANDOM_EFFECT,
}
