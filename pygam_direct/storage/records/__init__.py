"""Format 2: what a fitted model is, as plain data, with a file for each stage.

Each kind of record has a function to it and a function from it. The keys belong to the
format, so a class or a field can be renamed without changing a file. Where a record has a
``kind``, a new kind is one more pair of functions.

``format_1`` also writes these records, and never changes. So a key keeps its name and its
meaning, and a new key is read with a default for the records that lack it.
"""
