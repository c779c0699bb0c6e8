"""The fits of many responses to one right-hand side, and their tables."""
