"""Fit a model of where a grass grows in the Swiss Alps, print its summary and draw it."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from pygam_direct import binomial, datasets, gam


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="the file to write")
    picture = parser.parse_args(arguments).picture
    model = gam(
        "present ~ s(degree_days) + te(lon, lat)",
        family=binomial,
        data=datasets.load("meadows"),
        method="REML",
    )
    print(model.summary())
    model.plot(scale="response").savefig(picture, dpi=150)
    print(f"\nThe plot is in {picture}.")


if __name__ == "__main__":
    main()
