"""What a family does for each of its users: fitting, reporting and simulation."""
