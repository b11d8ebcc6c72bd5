"""Landmarks to smooth curves: the kernel, κ-families and η-scenes."""
