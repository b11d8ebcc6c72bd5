"""Dynamical systems: their kinds, their integrators, and the plugins that offer them."""
