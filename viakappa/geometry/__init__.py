"""Algorithms on plain arrays: linear programmes, hulls, nearest points and sampling."""
