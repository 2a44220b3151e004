"""From files and frames to grids of stored columns."""
