"""What a paper reports: conditional predictions, contrasts, ratios and average effects."""
