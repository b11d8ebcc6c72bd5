"""Expressions as people write them. Text is parsed into a tree, and never run as code."""
