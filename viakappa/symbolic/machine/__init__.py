"""Machine code from expression graphs, through LLVM."""
