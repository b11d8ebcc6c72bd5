"""Viability kernels, capture basins, and the safe control that they give."""
