"""From a formula's text to terms, smooths and expression trees. It sees no data."""
