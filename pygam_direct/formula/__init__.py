"""From the text of a formula to terms, smooth specifications and expression trees. Sees no data."""
