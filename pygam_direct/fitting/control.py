"""Settings of the fit."""

from dataclasses import dataclass

from ..errors import GAMError, choose, is_number, whole_number


@dataclass(frozen=True, kw_only=True)
class Control:
    """Settings of the fit. The defaults suit nearly every model.

    Parameters
    ----------
    optimizer : {"newton", "bfgs"}
        Newton's method with the exact Hessian, or a quasi-Newton method that takes its
        steps from exact gradients alone, and computes the Hessian only to confirm a
        minimum.
    solver : {"auto", "qr", "cholesky"}
        Pivoted QR is the stable decomposition and pivoted Cholesky the fast one. Both are
        dense. ``"auto"`` uses Cholesky while the problem is well conditioned, and keeps
        terms of many levels sparse.
    max_iterations : int
        The most outer steps.
    max_inner_iterations : int
        The most steps of P-IRLS at one set of smoothing parameters.
    tolerance : float
        The largest gradient that counts as zero, in units of log likelihood for each unit
        of log smoothing parameter.
    max_coefficients : int
        A model with more coefficients that need dense algebra is refused before it is
        built.
    max_total_coefficients : int
        So is one with more in all, those of large random effects and maps included.
    """

    optimizer: str = "newton"
    solver: str = "auto"
    max_iterations: int = 200
    max_inner_iterations: int = 100
    tolerance: float = 1e-5
    max_coefficients: int = 10_000
    max_total_coefficients: int = 2_000_000

    def __post_init__(self) -> None:
        choose("optimizer", self.optimizer, ["newton", "bfgs"])
        choose("solver", self.solver, ["auto", "qr", "cholesky"])
        for name, least in (
            ("max_iterations", 0),
            ("max_inner_iterations", 1),
            ("max_coefficients", 1),
            ("max_total_coefficients", 1),
        ):
            whole_number(name, getattr(self, name), least)
        if not is_number(self.tolerance) or not 0 < self.tolerance < 1:
            raise GAMError(
                f"tolerance must be a number between 0 and 1, not {self.tolerance!r}."
            )
