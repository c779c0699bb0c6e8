"""The effect of a term, alone or with the others held at typical values."""
