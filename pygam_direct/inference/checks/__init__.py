"""Whether a fit converged, and whether its bases are adequate and distinct."""
