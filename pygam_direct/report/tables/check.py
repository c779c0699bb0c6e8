"""The report of ``check``: what the evidence is, and what to do next."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from ...inference.checks.convergence import Convergence
from ...inference.rowwise.autocorrelation import SerialCorrelation
from .markup import fragment, html_table, html_text, paragraph
from .sheet import Panel, fixed, visible
from .text import text_tables, wrap

SIGNIFICANT = 0.05
NEARLY_FULL = 0.8
"""A smooth that uses this share of its basis may be held back by it."""

_PLACES = {"k": 0, "edf": 2, "k_index": 2, "p_value": 3}


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """Whether a fit converged, and whether its bases are large enough.

    Attributes
    ----------
    convergence : Convergence
        As on the model. Its attributes, from ``iterations`` to ``trace``, are here too.
    basis : DataFrame
        By smooth: ``k``, its number of coefficients; ``edf``; ``k_index``, which falls
        below one where neighbouring residuals are alike; and the ``p_value`` of that.
    serial : SerialCorrelation or None
        Where the rows are marked as series and their residuals are correlated, the
        ``acf`` at lag one.
    """

    convergence: Convergence
    basis: pd.DataFrame
    serial: SerialCorrelation | None = None

    @property
    def converged(self) -> bool:
        """Whether the fit ended at a minimum of the criterion."""
        return self.convergence.converged

    def __getattr__(self, name: str) -> object:
        if name in ("iterations", "message", "gradient", "hessian", "trace"):
            return getattr(self.convergence, name)
        raise AttributeError(f"A check has no attribute {name!r}.")

    @property
    def advice(self) -> list[str]:
        """What to do next, a sentence or two for each finding."""
        findings = []
        if not self.converged:
            findings.append(
                "Do not rely on this fit. Allow more steps with "
                'control=Control(max_iterations=...), try method="REML", or remove terms '
                "that the data cannot tell apart; convergence.trace shows each step."
            )
        if self.serial is not None:
            findings.append(_serial_advice(self.serial))
        tested = self.basis[self.basis["p_value"].notna()]
        full = tested["edf"] > NEARLY_FULL * tested["k"]
        patterned = tested["p_value"] < SIGNIFICANT
        for chosen, text in [
            (
                full & patterned,
                "k is probably too low for {}: the residuals keep a pattern, and the edf "
                "is close to k. Double k and refit; keep the larger k if the edf rises "
                "much.",
            ),
            (
                full & ~patterned,
                "The edf is close to k for {}, though the residuals show no pattern. "
                "Double k and refit to confirm that the fit stays the same.",
            ),
            (
                ~full & patterned,
                "The residuals keep a pattern along {}, though the edf is well below k. "
                "Double k to rule it out. If the pattern stays, look for a missing term, "
                "correlated errors or the wrong family.",
            ),
        ]:
            if chosen.any():
                findings.append(text.format(", ".join(tested.index[chosen])))
        if len(tested) and not (full | patterned).any():
            findings.append(
                "There is no sign that k is too low. Next, look at plot_diagnostics()."
            )
        if len(tested) < len(self.basis):
            findings.append(
                "A smooth of a factor or a matrix has no k-index, nor has one that fits "
                "exactly."
            )
        if self.basis.empty:
            findings.append("The model has no smooth, so no basis to check.")
        return findings

    def _panels(self) -> list[Panel]:
        table = self.basis[list(_PLACES)]
        rows = table.to_numpy(dtype=float)
        cells = [list(map(_cell, row, _PLACES.values())) for row in rows]
        return [Panel("Smooth", list(table), list(map(visible, table.index)), cells)]

    def __repr__(self) -> str:
        lines = repr(self.convergence).splitlines()
        blocks = [[piece for line in lines for piece in wrap(line, "")]]
        if not self.basis.empty:
            blocks += text_tables(self._panels())
        blocks += [wrap(visible(text), "") for text in self.advice]
        return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)

    def _repr_html_(self) -> str:
        lines = repr(self.convergence).splitlines()
        parts = [paragraph(html_text(line)) for line in lines]
        if not self.basis.empty:
            parts.append(html_table(self._panels()))
        parts += [paragraph(html_text(visible(text))) for text in self.advice]
        return fragment(parts)


def _serial_advice(serial: SerialCorrelation) -> str:
    cure = f'rho={serial.rho:g} does not suit them: refit with rho="estimate".'
    if serial.rho_estimated:
        cure = (
            "AR(1) errors do not account for it: look for a missing trend or curves by "
            'series (bs="fs"), or use cov_params("sandwich", groups=...).'
        )
    return (
        f"The residuals are correlated within series, with an autocorrelation of "
        f"{serial.acf:.2f} at lag 1, so intervals and p-values cannot be trusted. {cure} "
        "See plot_autocorrelation()."
    )


def _cell(value: float, places: int) -> str:
    return "-" if math.isnan(value) else fixed(value, places)
