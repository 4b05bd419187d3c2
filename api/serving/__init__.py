"""The running server: its writer, its background work and its metrics."""
