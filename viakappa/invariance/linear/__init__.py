"""Exact methods for affine systems."""
