"""The resolver. No clock, storage or randomness: replay depends on that."""
