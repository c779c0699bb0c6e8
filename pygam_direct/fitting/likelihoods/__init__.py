"""The kinds of likelihood. These are the only parts of the engine that see a row."""
