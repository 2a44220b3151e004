"""Versioned JSON files for models, fits and summaries."""
