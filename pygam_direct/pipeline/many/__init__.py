"""``gam_many``: one right-hand side, fitted to each of many responses."""
