"""One predictor of a distributional family, in the form of a family with one predictor."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...errors import GAMError
from ...linalg.arrays import Array
from ..exponential.continuous import Gaussian
from .family import DistributionalFamily


@dataclass(frozen=True, repr=False)
class ParameterFamily(Gaussian):
    """Its "mean" is the column of a prediction that predictor ``number`` gives.

    It is never fitted. It lets whatever predicts from one predictor serve one of several,
    with the normal posterior that a Gaussian model has.
    """

    whole: DistributionalFamily = field(kw_only=True)
    number: int = field(kw_only=True)

    @property
    def column_name(self) -> str:
        """What `mean` gives."""
        self._require_own_column()
        return self.whole.column_names[self.number]

    def parameter_label(self, responses: tuple[str, ...]) -> str:
        """What the predictor models, for an axis."""
        whole = self.whole
        if whole.classes:
            return f"{whole.classes[self.number + 1]} against {whole.classes[0]}"
        if len(responses) > 1:
            return responses[self.number]
        return whole.parameter_names[self.number].replace("_", " ")

    def _require_own_column(self) -> None:
        if not self.whole.has_own_column(self.number):
            raise GAMError(
                f"In the {self.whole.name} family, the predictors give the response scale "
                'only together. Ask for "link" here, or use predict_interval(parameter=).'
            )

    def _among_all(self, eta: Array) -> Array:
        """With ones for the other predictors, which every link accepts."""
        self._require_own_column()
        result = np.ones((self.whole.predictors, eta.size))
        result[self.number] = eta.ravel()
        return result

    def mean(self, eta: Array) -> Array:
        return self.whole.response(self._among_all(eta))[self.number].reshape(eta.shape)

    def mean_slope(self, eta: Array) -> Array:
        jacobian = self.whole.response_jacobian(self._among_all(eta))
        return jacobian[self.number, self.number].reshape(eta.shape)

    def within_domain(self, eta: Array, centre: Array) -> Array:
        link = self.whole.links[self.number]
        return Gaussian(link).within_domain(eta, centre)
