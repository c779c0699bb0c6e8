"""The steps between a call of ``gam`` or ``bam`` and its results."""
