"""The idledger command."""
