"""What the rows of a fit show one by one: influence, scores and autocorrelation."""
