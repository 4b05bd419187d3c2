"""A generated ledger to explore, and a sample site that writes to it."""
