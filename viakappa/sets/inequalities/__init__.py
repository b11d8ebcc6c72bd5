"""From inequality text to rows, and to curved faces that rules show to be convex."""
