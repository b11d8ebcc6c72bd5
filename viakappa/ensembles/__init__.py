"""Ensembles: draw, simulate, check, stream."""
