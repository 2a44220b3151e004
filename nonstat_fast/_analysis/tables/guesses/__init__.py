"""What the reader cannot know from a file, and guesses. ``order`` has the rule, and the list."""
