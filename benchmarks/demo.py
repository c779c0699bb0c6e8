"""Fit a model to the mackerel survey, print its summary and draw it."""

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
        "present ~ s(shelf_distance) + te(lon, lat)",
        family=binomial,
        data=datasets.load("mackerel"),
    )
    print(model.summary())
    model.plot().savefig(picture, dpi=150)
    print(f"\nThe plot is in {picture}.")


if __name__ == "__main__":
    main()
