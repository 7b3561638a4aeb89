"""What a reader of the results must know. Each note is a warning too."""

import warnings


class Note(UserWarning):
    """A caveat about a run, such as a guessed file layout. `Results.notes` repeats it."""


def warn(*notes: str) -> None:
    for note in notes:
        warnings.warn(note, Note, stacklevel=3)
