"""Grammar for messages and labels."""


def counted(count: int | str, noun: str) -> str:
    """Such as "1 slot" or "2 slots". The count may be a setting's value as text."""
    return f"{count} {noun}" if str(count) == "1" else f"{count} {noun}s"
