"""The bases that ``bs=`` can name."""

from __future__ import annotations

from .adaptive import ADAPTIVE
from .b_spline import B_SPLINE
from .cubic import CUBIC, CYCLIC_CUBIC, SHRINKING_CUBIC
from .duchon import DUCHON
from .factor_smooth import DEVIATIONS, RANDOM_CURVES
from .gaussian_process import GAUSSIAN_PROCESS
from .markov_field import MARKOV_FIELD
from .p_spline import CYCLIC_P_SPLINE, P_SPLINE
from .random_effect import RANDOM_EFFECT
from .request import BasisKind
from .sphere import SPHERE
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
    "bs": B_SPLINE,
    "ad": ADAPTIVE,
    "ds": DUCHON,
    "gp": GAUSSIAN_PROCESS,
    "sos": SPHERE,
    "fs": RANDOM_CURVES,
    "sz": DEVIATIONS,
    "mrf": MARKOV_FIELD,
}
