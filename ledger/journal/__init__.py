"""The permanent record: entries, their hash chain, and the decisions made about them."""
