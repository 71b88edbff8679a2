"""The errors that a user is meant to read."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_LISTED = 30
"""How many choices a message lists: a few lines of a terminal."""


class StudyError(Exception):
    """Bad input: what is wrong, where it is, and how to fix it.

    Parameters
    ----------
    problem
        What is wrong, such as ``"it lies above the ground"``.
    fix
        A sentence that says what to do about it.
    key
        The dotted key of the value. A plugin gives it relative to its own options, and the core
        completes it.
    file
        The file that holds the value. The core fills in the study's, if this is left out.
    absolute
        Whether ``key`` is already whole, as when it lies elsewhere in the study.

    Examples
    --------
    >>> error = StudyError("it is too deep", "Give less than 5 m.", "depth")
    >>> print(error.under("tension_crack", "dam.toml"))
    dam.toml: tension_crack.depth: it is too deep. Give less than 5 m.
    """

    problem: str
    """What is wrong."""
    fix: str
    """What to do about it."""
    key: str
    """The dotted key of the value."""
    file: str
    """The file that holds the value."""
    absolute: bool
    """Whether the key is whole."""

    def __init__(
        self, problem: str, fix: str = "", key: str = "", file: str = "", absolute: bool = False
    ) -> None:
        super().__init__(problem, fix, key, file, absolute)  # all five, so that it pickles whole
        self.problem = problem
        self.fix = fix
        self.key = key
        self.file = file
        self.absolute = absolute

    def under(self, table: str = "", file: str = "") -> StudyError:
        """The same error, with its place in the study filled in.

        Parameters
        ----------
        table
            The dotted key of the table that holds the error's key. A whole key is left as it is.
        file
            The file to name, if the error names none.
        """
        key = self.key
        if not self.absolute:
            key = ".".join(part for part in (table, self.key) if part)
        return StudyError(self.problem, self.fix, key, self.file or file, self.absolute)

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.key) if part)
        return f"{where}{self.problem.rstrip('.')}. {self.fix}".rstrip()


@contextmanager
def errors_under(table: str, file: str = "") -> Iterator[None]:
    """Fill in the place of any :class:`StudyError` from the block, as its ``under`` does."""
    try:
        yield
    except StudyError as error:
        raise error.under(table, file) from error.__cause__


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a name that is not among the choices: the nearest one, and then all of them.

    Parameters
    ----------
    word
        What the user wrote.
    choices
        The names that would do.

    Examples
    --------
    >>> suggest("caly", ["clay", "sand"])
    "Did you mean 'clay'? The choices are: clay, sand."
    """
    names = {choice.lower(): choice for choice in choices}
    if not names:
        return "There is none to choose from."
    listed = list(names.values())
    if len(listed) > _MOST_LISTED:
        listed = [*listed[:_MOST_LISTED], "..."]
    sentence = f"The choices are: {', '.join(listed)}."
    nearest = nearest_name(word, names.values())
    return sentence if nearest is None else f"Did you mean {nearest!r}? {sentence}"


def nearest_name(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a word is probably a slip for, if there is one."""
    names = {choice.lower(): choice for choice in choices}
    typed = word.lower()[:100]  # the comparison is slow on long text, which is no name anyway
    # difflib misses two swapped letters in a short word.
    transposed = [name for name in names if sorted(name) == sorted(typed)]
    close = transposed or difflib.get_close_matches(typed, names, n=1)
    return names[close[0]] if close else None
