"""The engine of Wood (2008, 2011), on arrays alone."""
