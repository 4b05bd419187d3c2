"""Profiles, entries and erasures as files: what goes out (`items`), its columns, and how it is written."""
