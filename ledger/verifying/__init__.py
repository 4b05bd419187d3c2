"""Checking that what is stored is what was written, and that what is served follows from it."""
