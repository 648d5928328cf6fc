"""Checks what a technician types."""

import math
import unicodedata

from monitor.errors import InputError

LONGEST_NAME, LONGEST_NOTE = 120, 2000


def text_of(value: object, what: str, longest: int = LONGEST_NAME, *, required: bool = False) -> str:
    """Trimmed. Only a note, which is longer than a name, may have several lines."""
    if not isinstance(value, str | None):
        raise InputError(f"Write {what} as text.")
    text = (value or "").replace("\r\n", "\n").strip()
    if required and not any(character.isalnum() for character in text):
        raise InputError(f"Give {what}.")
    if len(text) > longest:
        raise InputError(f"Keep {what} to {longest} characters; it has {len(text)}.")
    allowed = "\n\t" if longest > LONGEST_NAME else ""
    if any(unicodedata.category(character) in ("Cc", "Cs") and character not in allowed for character in text):
        raise InputError(f"There is a control character in {what}. Type it again.")
    return text


def number_of(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e18 or math.isnan(value):
        raise InputError(f"Give {what} as a number.")
    return float(value)
