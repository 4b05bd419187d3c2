"""The calls, the rules, the aggregates and the journal that they are kept in."""
