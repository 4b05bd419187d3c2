"""Scans for mistakes in who is who, and what they find (docs/reference/findings.md)."""
