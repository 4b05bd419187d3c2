"""One portable file that holds a whole ledger (docs/reference/format.md): taking it, and restoring from it."""
