"""Closed convex sets, one file for each kind."""
