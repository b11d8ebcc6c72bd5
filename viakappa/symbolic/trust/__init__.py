"""What decides whether a function's run on symbols can be trusted."""
