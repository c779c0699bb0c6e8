"""The public classes, which only delegate."""

from .gam_results import GAMResults

__all__ = ["GAMResults"]
