"""An analysis as words, plots and a page."""
