"""The indexes of fields that operators add and remove."""
