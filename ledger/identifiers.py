"""How identifiers are compared."""

import unicodedata


def fold(text: str) -> str:
    """The form in which emails and unique values are compared: trimmed, lower case, NFC."""
    lowered = text.strip().lower()
    return lowered if lowered.isascii() else unicodedata.normalize("NFC", lowered)
