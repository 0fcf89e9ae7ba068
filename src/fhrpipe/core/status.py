"""The codes for why a rate is withheld, and for the outcome of a stage or a row of scores."""

from enum import IntEnum, StrEnum

NO_RATE = "no fetal heart rate can be seen"
"""The wording for a result in which every rate is withheld."""


class Withheld(IntEnum):
    """Why a rate is not shown. Arrays hold the number, and JSON files the text of `code`."""

    SHOWN = 0
    """The rate is shown. An estimator also uses it for no particular reason, meaning too faint."""
    NO_SIGNAL = 1
    TOO_FAINT = 2
    FOLLOWS_MOTHER = 3
    ARTEFACT = 4
    OUT_OF_RANGE = 5

    @property
    def code(self) -> str:
        return self.name.lower().replace("_", "-")


class Status(StrEnum):
    """The outcome of a stage or a row of scores. Stores and tables hold the text."""

    OK = "ok"
    EXCLUDED = "excluded"
    """Scored, but kept out of means and pooled figures."""
    NO_REFERENCE = "no-reference"
    BAD_REFERENCE = "bad-reference"
    UNREADABLE = "unreadable"
    UNSUPPORTED = "unsupported"
    """The recording is readable, but lacks what the method needs."""
    MISSING = "missing"
    """Another program left no result for the recording."""
    FAILED = "failed"
    """A method refused the signal, or a plug-in returned an invalid result."""

    @property
    def is_usable(self) -> bool:
        """Whether the row has a result, scored or not."""
        return self in (Status.OK, Status.EXCLUDED, Status.NO_REFERENCE)
