"""Estimators for scikit-learn's pipelines and searches."""

try:
    from sklearn.utils import Tags as _Tags  # noqa: F401  (it came with version 1.6)
except ImportError as error:
    raise ImportError(
        "pygam_direct.sklearn needs scikit-learn 1.6 or later. "
        'Install it with: pip install "pygam_direct[sklearn]"'
    ) from error

from .classifier import GAMClassifier
from .regressor import GAMRegressor

__all__ = ["GAMClassifier", "GAMRegressor"]
