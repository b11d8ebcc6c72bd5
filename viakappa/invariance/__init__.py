"""Is a convex set invariant under a system? Proofs, counterexamples and maximal sets."""
