"""The expression graph: its operations, and how it is traced, rewritten and enclosed."""
