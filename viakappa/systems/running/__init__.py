"""Advance a system, in machine code or on NumPy."""
