"""The report of ``check``: what the evidence is, and what to do next."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from html import escape

import pandas as pd

from ..inference.convergence import Convergence

WIDTH = 80
SIGNIFICANT = 0.05
NEARLY_FULL = 0.8
"""A smooth that uses this share of its basis may be held back by it."""

_FORMATS = {"edf": "{:.2f}".format, "k_index": "{:.2f}".format, "p_value": "{:.3f}".format}


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """Whether a fit converged, and whether its bases are large enough.

    Attributes
    ----------
    convergence : Convergence
        As on the model. Its ``iterations``, ``message``, ``gradient``, ``hessian`` and ``trace`` are here too.
    basis : DataFrame
        By smooth: ``k``, its number of coefficients; ``edf``; ``k_index``, which falls below one where
        neighbouring residuals are alike; and the ``p_value`` of that.
    """

    convergence: Convergence
    basis: pd.DataFrame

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
                "Do not rely on this fit. Allow more steps with control=Control(max_iterations=...), try "
                'method="REML", or remove terms that the data cannot tell apart; convergence.trace shows each step.'
            )
        tested = self.basis[self.basis["p_value"].notna()]
        full, patterned = tested["edf"] > NEARLY_FULL * tested["k"], tested["p_value"] < SIGNIFICANT
        for chosen, text in [
            (
                full & patterned,
                "k is probably too low for {}: the residuals keep a pattern, and the edf is close to k. "
                "Double k and refit; keep the larger k if the edf rises much.",
            ),
            (
                full & ~patterned,
                "The edf is close to k for {}, though the residuals show no pattern. "
                "Double k and refit to confirm that the fit stays the same.",
            ),
            (
                ~full & patterned,
                "The residuals keep a pattern along {}, though the edf is well below k. Double k to rule it "
                "out. If the pattern stays, look for a missing term, correlated errors or the wrong family.",
            ),
        ]:
            if chosen.any():
                findings.append(text.format(", ".join(tested.index[chosen])))
        if len(tested) and not (full | patterned).any():
            findings.append("There is no sign that k is too low. Next, look at plot_diagnostics().")
        if len(tested) < len(self.basis):
            findings.append("A smooth of a factor or a matrix has no k-index, nor has one that fits exactly.")
        return findings if len(self.basis) else [*findings, "The model has no smooth, so no basis to check."]

    def __repr__(self) -> str:
        parts = ["\n".join(textwrap.fill(line, WIDTH) for line in repr(self.convergence).splitlines())]
        if len(self.basis):
            parts.append(self.basis.to_string(formatters=_FORMATS, na_rep="-", line_width=WIDTH))
        return "\n\n".join(parts + [textwrap.fill(text, WIDTH) for text in self.advice])

    def _repr_html_(self) -> str:
        table = self.basis.to_html(formatters=_FORMATS, na_rep="–", border=0) if len(self.basis) else ""
        before, after = (
            "".join(f"<p>{escape(line)}</p>" for line in lines)
            for lines in (repr(self.convergence).splitlines(), self.advice)
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{before}{table}{after}</div>'
