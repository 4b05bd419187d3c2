"""Deciding the whole history again, beside the live profiles."""
