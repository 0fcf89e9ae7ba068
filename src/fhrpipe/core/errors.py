"""The exceptions for bad input, and the redaction of messages that leave the terminal.

The terminal and the logs get every message in full. Stores, tables and the report are passed on to
other people, so they get `shareable(message)`, which leaves out what could name a patient: folders,
and everything in quotes. Code therefore follows one rule: text that comes from inside a file goes
into a message in quotes (`{cell!r}`, or `quoted(names)`), and our own terms go in backticks.
"""

import os
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

_WORD_START = r"(?<![^\s'\"`(\[=])"
_ABSOLUTE_PATH_START = re.compile(_WORD_START + r"(?:/(?=[^\s/])|[A-Za-z]:[\\/]|\\\\)")
_FOLDERS_WITHOUT_SPACES = re.compile(r"[^\s'\"]*[\\/]")
_WINDOWS_FOLDERS = re.compile(r"[^:\"\n]*\\")
_QUOTATION = re.compile(
    r"""(?<![^\s(\[{=:,])b?(['"])(?:\\.|.)*?(?:\1(?=[\s,.;:?)\]}]|$)|$)""", re.DOTALL
)
"""Text in quotes, as `repr` writes it. A quotation that is never closed runs to the end."""
_MAX_QUOTED_NAMES = 40
"""With this limit, a message about a wrong file stays a few lines long."""
_MAX_QUOTED_CHARACTERS = 40


class InputError(ValueError):
    """A file, an array or an option cannot be used as it is.

    fhrpipe raises this, and never guesses, when input is damaged, ambiguous or beyond a limit. The
    `fhrpipe` command prints the message and exits with status 2.

    Parameters
    ----------
    message : str
        Names the file or argument and the cause, and the option that settles it if there is one.

    Examples
    --------
    >>> import fhrpipe
    >>> try:
    ...     fhrpipe.read("no_such_folder/p1.edf")
    ... except fhrpipe.InputError as error:
    ...     print(error)
    no_such_folder/p1.edf: no such file
    """


class UnsupportedError(InputError):
    """The recording is valid, but lacks what a method needs, such as a thoracic lead."""


class Message(str):
    """The full text of a message, with a version of it that leaves out its private parts."""

    public_text: str

    def __new__(cls, full_text: str, public_text: str = "") -> "Message":
        message = super().__new__(cls, full_text)
        message.public_text = public_text
        return message


class RedactedNote(str):
    """A note that can be stored as it is. `unredacted` gives its full text, for the terminal."""

    full_text: str

    def __new__(cls, full_text: str) -> "RedactedNote":
        note = super().__new__(cls, shareable(full_text))
        note.full_text = full_text
        return note


def unredacted(note: str) -> str:
    """Return a note with what it quotes from a file. This is for the terminal and the logs only."""
    return note.full_text if isinstance(note, RedactedNote) else note


def private(text: str) -> Message:
    """Mark a part of a message that `shareable` must drop. `join_message` combines parts."""
    return Message(text)


def join_message(*parts: object) -> Message:
    """Concatenate the parts of a message. Unlike an f-string, this keeps private parts marked."""
    return Message("".join(map(str, parts)), "".join(map(_public_text, parts)))


def without_folder(message: object, file: Path) -> Message:
    """Mark a file's folder as private wherever it occurs in a message, even as a relative path."""
    folders = {os.path.join(folder, "") for folder in (file.parent, file.absolute().parent)}  # noqa: PTH118
    folders |= {repr(folder)[1:-1] for folder in folders}
    spellings = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    return Message(str(message), re.sub(f"{_WORD_START}(?:{spellings})", "", _public_text(message)))


def shareable(message: object) -> str:
    """Return an error or a note in the form that may go into a store, a table or the report.

    Private parts are dropped, files keep their names but lose their folders, and every quotation
    becomes `'…'`. This works on the text itself, so it also covers a library's words.
    """
    remaining, cleaned = _public_text(message), ""
    while path_start := _ABSOLUTE_PATH_START.search(remaining):
        cleaned += remaining[: path_start.start()]
        remaining = _strip_leading_folders(remaining[path_start.start() :])
    return _QUOTATION.sub("'…'", cleaned + remaining)


def _public_text(part: object) -> str:
    if isinstance(part, InputError) and len(part.args) == 1:
        part = part.args[0]
    if isinstance(part, Path):
        return part.name
    return part.public_text if isinstance(part, Message) else str(part)


def _strip_leading_folders(text: str) -> str:
    """Remove the folders of the absolute path with which a text starts.

    A space may be part of a folder's name or may end the path, so the disk is asked which exist.
    """
    if not text.startswith("/") and (windows := _WINDOWS_FOLDERS.match(text, 2)):
        return text[windows.end() :]
    slash_ends = [slash.end() for slash in re.finditer("/", text)]
    existing_end = max((end for end in slash_ends if os.path.isdir(text[:end])), default=0)  # noqa: PTH112
    further = _FOLDERS_WITHOUT_SPACES.match(text, existing_end)
    return text[further.end() if further else existing_end :]


def quoted(names: Iterable[str]) -> str:
    """List names from inside a file for a message, each in quotes, so `shareable` hides them."""
    shown = islice(names, _MAX_QUOTED_NAMES)
    return ", ".join(repr(name[:_MAX_QUOTED_CHARACTERS]) for name in shown)


def suggest(
    word: str, choices: Iterable[str], list_names: Callable[[Iterable[str]], str] = ", ".join
) -> str:
    """Return the end of a message about an unknown word: the nearest choice, or all of them.

    Pass `quoted` as `list_names` if the choices come from inside a file.
    """
    by_key = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_key, n=1)
    if nearest:
        return f"did you mean {by_key[nearest[0]]!r}?"
    return f"choose from {list_names(by_key.values())}" if by_key else "there are none"
