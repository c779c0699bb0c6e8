"""The bases that ``bs=`` can name."""

from __future__ import annotations

from .bases.adaptive import ADAPTIVE
from .bases.b_spline import B_SPLINE
from .bases.cubic import CUBIC, CYCLIC_CUBIC, SHRINKING_CUBIC
from .bases.duchon import DUCHON
from .bases.factor_smooth import factor_smooths
from .bases.gaussian_process import GAUSSIAN_PROCESS
from .bases.markov_field import MARKOV_FIELD
from .bases.p_spline import CYCLIC_P_SPLINE, P_SPLINE
from .bases.random_effect import RANDOM_EFFECT
from .bases.soap_film import SOAP_FILMS
from .bases.sphere import SPHERE
from .bases.thin_plate import SHRINKING_THIN_PLATE, THIN_PLATE
from .request import BasisKind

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
    "mrf": MARKOV_FIELD,
    **SOAP_FILMS,
}
BASES |= factor_smooths(BASES)
