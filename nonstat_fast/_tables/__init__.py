"""From a file or a frame to a clean panel of returns."""
