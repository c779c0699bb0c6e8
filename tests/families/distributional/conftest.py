from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special

from pygam_direct.families import Observations
from pygam_direct.families import distributional as families
from pygam_direct.families.distributions.continuous import BetaDistribution


@dataclass(frozen=True, repr=False)
class BetaLocationScale(families.DistributionalFamily):
    """A family as a user would write it."""

    name = "betals"
    parameter_names = ("mean", "precision")
    link = ("logit", "log")

    def log_density(self, y, parameters):
        mean, precision = parameters
        a = mean * precision
        b = precision - a
        constant = special.gammaln(precision) - special.gammaln(a) - special.gammaln(b)
        return constant + (a - 1) * np.log(y) + (b - 1) * np.log1p(-y)

    def starting_parameters(self, data):
        return data.y.mean(), 2.0

    def distribution(self, eta):
        mean, precision = self.parameters_at(eta)
        return BetaDistribution(np.log(mean), np.log1p(-mean), precision)


# Each family, with a typical η.
FAMILIES = {
    "gaulss": (families.gaulss(b=0.2), [1, -0.5]),
    "gaulss-no-floor": (families.gaulss(b=0), [1, -0.5]),
    "gaulss-log": (families.gaulss(["log", "logb"]), [1, -0.5]),
    "gaulss-inverse": (families.gaulss(["inverse", "logb"]), [1, -1.5]),
    "gaulss-sqrt": (families.gaulss(["sqrt", "logb"]), [2, -0.5]),
    "gammals": (families.gammals(b=-2), [1, -1]),
    "gammals-identity": (families.gammals(["identity", "identity"]), [1, -2.5]),
    "gumbls": (families.gumbls(b=-1), [1, 0.3]),
    "gevlss": (families.gevlss(), [1, 0.3, 0.7]),
    "gevlss-log": (families.gevlss(["log", "identity", "identity"]), [1, 0.3, 0.05]),
    "twlss": (families.twlss(), [0.5, -0.3, 0.4]),
    "ziplss": (families.ziplss(), [0.8, 0.1]),
    "shash": (families.shash(b=0.1, phiPen=0.05), [1, 0.2, 0.4, -0.1]),
    "multinom-1": (families.multinom(), [0.3]),
    "multinom-4": (families.multinom(K=4), [0.3, -0.5, 1, 0]),
    "mvn-2": (families.mvn(), [1, 2, 0.3, -0.7, -0.2]),
    "mvn-3": (families.mvn(d=3), [1, 2, 3, 0.3, -0.7, 0.5, -0.2, 0.8, 0.1]),
    "user": (BetaLocationScale(), [0.3, 2]),
}


@pytest.fixture
def every_case():
    return [family for family, _ in FAMILIES.values()]


@pytest.fixture(params=FAMILIES)
def typical(request, quiet):
    """A family and a typical η, of shape (K, 1)."""
    family, eta = FAMILIES[request.param]
    return family, np.array(eta, dtype=float)[:, None]


@pytest.fixture
def case(typical):
    """A family, 40 weighted rows drawn from it, and their η."""
    family, centre = typical
    rng = np.random.default_rng(0)
    eta = centre + rng.uniform(-0.3, 0.3, (len(centre), 40))
    y = family.distribution(eta).draw(rng)
    return family, Observations(y, rng.uniform(0.5, 2, 40)), eta
