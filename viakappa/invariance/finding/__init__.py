"""Find invariant sets. The search is heuristic, and `check_invariance` has the last word."""
