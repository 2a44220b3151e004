"""The model and its distributions."""
