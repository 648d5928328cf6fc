"""The one exception that means "the user can fix this", and how others' text is made fit for a message."""


class InputError(ValueError):
    """Bad input. The message names the cause; commands print it and exit with status 2."""


def blank_unprintable(text: str) -> str:
    """A space for each character that could break a line or steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
