"""From a table to checked, typed columns, by one path for fitting and predicting."""
