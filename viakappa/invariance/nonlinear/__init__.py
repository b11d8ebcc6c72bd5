"""Proofs by intervals."""
