"""From grids of any shape to a frame with a row for each time and a column for each series."""
