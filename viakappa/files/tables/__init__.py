"""Making sense of columns: from cells of text to landmarks with names, units and times."""
