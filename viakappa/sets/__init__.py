"""Closed convex sets, and the linear programmes that answer questions about them."""
