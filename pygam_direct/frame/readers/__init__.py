"""Each kind of table or file to the same typed columns."""
