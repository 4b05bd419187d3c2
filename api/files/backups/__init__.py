"""One portable file that holds a whole ledger (docs/format.md): taking it, and restoring from it."""
