"""The summary that shows itself, and the few lines that stand for a fitted model."""

from __future__ import annotations

from ...errors import flag
from ...inference.model import Model
from ...inference.summary import SummaryTables
from .latex import as_latex
from .markup import as_html, as_markdown
from .numbers import checked_digits, counted
from .sheet import Sheet, alert, lay_out, one_line, visible
from .text import as_text, wrap

BRIEF_SMOOTHS = 8


class Summary(SummaryTables):
    """A model's tables and measures of fit. It shows itself in a terminal or notebook.

    There, a term of more than 50 rows shows its first ten.

    Attributes
    ----------
    parametric : DataFrame
        ``estimate``, ``se``, ``statistic`` and ``p_value`` by coefficient.
    terms : DataFrame
        A Wald test for each parametric term: ``df``, ``statistic`` and ``p_value``.
    smooth : DataFrame
        ``edf``, ``ref_df``, ``statistic`` and ``p_value`` by smooth.
    r2_adj, deviance_explained : float
        The second is a share, from 0 to 1.
    """

    def __repr__(self) -> str:
        return as_text(lay_out(self, 4, symbols=False, abridged=True))

    def _repr_html_(self) -> str:
        return self.to_html(abridged=True)

    def _sheet(self, digits: int, abridged: bool) -> Sheet:
        return lay_out(self, checked_digits(digits), abridged=flag("abridged", abridged))

    def to_html(self, *, digits: int = 3, abridged: bool = False) -> str:
        """Write the summary as a fragment of HTML, which takes the colours of its page.

        Parameters
        ----------
        digits : int
            Decimal places. A small estimate or p-value gets more, or scientific notation.
        abridged : bool
            Show only the first ten rows of a term that has more than 50.

        Returns
        -------
        str
        """
        return as_html(self._sheet(digits, abridged))

    def to_markdown(self, *, digits: int = 3, abridged: bool = False) -> str:
        """Write the summary as Markdown, with pipe tables.

        Parameters
        ----------
        digits, abridged
            As in `to_html`.

        Returns
        -------
        str
        """
        return as_markdown(self._sheet(digits, abridged))

    def to_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        digits: int = 3,
        abridged: bool = False,
    ) -> str:
        """Write the summary as a LaTeX ``table``, which needs the booktabs package.

        Parameters
        ----------
        caption : str, optional
            Plain text: it is escaped.
        label : str, optional
            The key by which the document refers to the table.
        digits, abridged
            As in `to_html`.

        Returns
        -------
        str
        """
        return as_latex(self._sheet(digits, abridged), caption, label)


def brief(model: Model) -> str:
    """A few lines about a fit, from numbers that are already at hand."""
    lines = []
    if not model.convergence.converged:
        lines.append(f"WARNING: {alert(model.convergence.message)}")
    correlation = "" if model.rho is None else f", AR(1) rho {model.rho:.3f}"
    lines += [
        f"GAM: {one_line(model.text)}",
        f"Family {model.family.describe()}, link "
        f"{model.family.describe_link()}{correlation}",
        f"{counted(model.nobs, 'row')}, total EDF {model.edf_total:.2f}, "
        f"{model.criterion} {model.score:.6g}",
    ]
    if model.terms.smooths:
        lines.append(_first_edfs(model))
    return "\n".join(piece for line in lines for piece in wrap(line))


def _first_edfs(model: Model) -> str:
    smooths = model.terms.smooths
    edf = model.by_smooth(model.posterior.edf)[:BRIEF_SMOOTHS]
    line = "EDF: " + ", ".join(
        f"{visible(smooth.label)} {max(value, 0):.2f}"
        for smooth, value in zip(smooths, edf, strict=False)
    )
    if len(smooths) > BRIEF_SMOOTHS:
        line += f" and {len(smooths) - BRIEF_SMOOTHS} more"
    return line
