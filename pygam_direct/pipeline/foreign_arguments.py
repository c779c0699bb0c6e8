"""What to write here for the arguments that mgcv and other packages take."""

import inspect
from collections.abc import Callable, Iterable

from ..errors import GAMError, listing, suggestion

_NEAR = 0.65
"""How like one of our keywords a name must be to be offered."""

_AUTOMATIC = "is chosen automatically. Leave it out."
_ADVICE = {
    "offset": "Put the offset in the formula, as in + offset(log(area)), so that "
    "prediction keeps it.",
    "subset": "Select the rows first, as in data=df[df['x'] > 0].",
    "na.action": 'Write missing="drop" for na.omit, the default, or missing="raise" for '
    "na.fail. For na.exclude, reindex the results as the data are.",
    "nei": 'Write method="NCV", leave_out=..., with a list for each row of the positions, '
    "from 0, of the rows that are left out to predict it.",
    "optimizer": 'Write control=Control(optimizer="newton") or "bfgs".',
    "discrete": "bam always discretises, and bins= sets how finely; gam never does. "
    "Leave it out.",
    "drop.unused.levels": "Unused levels are always dropped. Leave it out. The regions of "
    'bs="mrf" that have no rows come from its neighbours.',
    "drop.intercept": "Write - 1 in the formula. The first factor then has a column for "
    "every level.",
    "H": "For a fixed penalty on a parametric term, give paraPen= and its sp=. For a "
    "smooth, give sp= or min_sp=.",
    "contrasts": "Name the contrasts in the formula, as in C(f, contr.sum).",
    "cluster": "Give bam a Dask frame, and it uses the Dask client that is open.",
    "chunk.size": f"The size of blocks {_AUTOMATIC}",
    "gc.level": "Memory is freed as the fit goes. Leave it out.",
    "use.chol": 'Write control=Control(solver="cholesky") or "qr".',
    "exposure": "Put it in the formula, as in 'y ~ s(x) + offset(log(exposure))'.",
    "random": 'A random effect is a term of the formula, as in s(group, bs="re").',
    "correlation": 'For AR(1) errors, give rho= a number or "estimate", and ar_start= for '
    "several series.",
    "link": 'Give the link to the family, as in family=binomial(link="probit").',
    "bins": "Only bam rounds covariates. Use bam, or leave it out.",
    "xt": 'It is an option of a smooth, as in s(x, g, bs="fs", xt="cr").',
    **dict.fromkeys(
        ("fit", "G"), "A model is set up and fitted in one call. Leave it out."
    ),
    **dict.fromkeys(
        ("in.out", "coef", "start", "etastart", "mustart", "samfrac"),
        f"The start of the search {_AUTOMATIC} To fix smoothing parameters, give sp=.",
    ),
    **dict.fromkeys(("nthreads", "n_jobs"), f"The number of threads {_AUTOMATIC}"),
    **dict.fromkeys(("maxit", "max_iter"), "Write control=Control(max_iterations=...)."),
    **dict.fromkeys(
        ("lam", "alpha"), "Smoothing parameters are estimated. To fix them, give sp=."
    ),
    **dict.fromkeys(("sample_weight", "var_weights"), "Write weights=."),
    **dict.fromkeys(("seed", "random_state"), "A fit is deterministic. Leave it out."),
}


class UnknownArgument(GAMError, TypeError):
    """A keyword that a function does not take, which to Python is a TypeError."""


def refuse_unknown(function: Callable[..., object], unknown: Iterable[str]) -> None:
    """Raise for a keyword that a function does not take, with what to write instead."""
    for name in unknown:
        parameters = inspect.signature(function).parameters.values()
        known = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
        advice = {_letters(foreign): text for foreign, text in _ADVICE.items()}
        advice |= {_letters(ours): f"Write {ours}=." for ours in known}
        fallback = f"{suggestion(name, known, _NEAR)} It takes {listing(known, 30)}."
        cure = advice.get(_letters(name), fallback.strip())
        raise UnknownArgument(f"{function.__name__}() has no argument {name}=. {cure}")


def _letters(name: str) -> str:
    """What ``AR.start``, ``AR_start`` and ``ar_start`` have in common."""
    return name.replace(".", "").replace("_", "").lower()
