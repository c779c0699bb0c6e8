"""From the user's table to checked, typed columns, by one path for fitting and predicting."""
