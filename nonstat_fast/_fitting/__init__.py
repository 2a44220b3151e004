"""Maximum likelihood on summaries of samples."""
