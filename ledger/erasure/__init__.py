"""Finding all that a person said, and destroying it."""
