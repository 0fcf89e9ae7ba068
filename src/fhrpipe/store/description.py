"""The description of a study in `study.json`: its recordings, its chains and their settings.

Tables, figures and the report read this file, and not the config or the sample sheet.
"""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

from fhrpipe.catalog.chain import RECORDED, Chain
from fhrpipe.core.errors import InputError, shareable

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class RecordingEntry:
    """One recording of a study, as its row of the sample sheet describes it."""

    id: str
    """A form of the name that is safe in paths."""
    name: str
    """The name that the user gave it, for display."""
    subject: str
    extra: dict[str, str] = field(default_factory=dict)
    """The sheet's further columns. Summaries are split by `group`, if there is one."""
    excluded: str | None = None
    """Why it stays out of means and pooled figures, if it does."""
    is_trace: bool = False
    """Whether it is a CTG or a list of beats, and no ECG."""
    has_reference: bool = True
    """Whether a reference was given. It may still turn out to be unusable."""

    def __post_init__(self) -> None:
        # Sheets and `study.json` spell None as an empty text.
        object.__setattr__(self, "excluded", self.excluded or None)

    @property
    def group(self) -> str | None:
        """The group by which summaries are split, if the sheet gives one."""
        return self.extra.get("group") or None

    def cell(self, column: str) -> str:
        """Return what the sample sheet holds in a column."""
        return {**self.extra, "recording": self.name, "subject": self.subject}.get(column, "")

    def sheet_columns(self, taken: Collection[str]) -> dict[str, str]:
        """Return the further columns for a table, with `sheet_` before a name that is `taken`."""
        return {f"sheet_{key}" if key in taken else key: text for key, text in self.extra.items()}


@dataclass(frozen=True, kw_only=True)
class StudyDescription:
    """One dataset, and the chains of methods that are run on it."""

    name: str
    title: str
    credit: str
    simulated: bool
    notes: list[str]
    recordings: list[RecordingEntry]
    chains: list[Chain]
    params: dict[str, dict[str, Any]]
    """The settings of each filter preset, canceller and method in use, by `name:variant`."""

    def chains_of(self, entry: RecordingEntry) -> list[Chain]:
        """Return the chains that apply to a recording. A CTG has only its recorded trace."""
        return [chain for chain in self.chains if (chain == RECORDED) == entry.is_trace]

    def to_json(self) -> str:
        """Return the description as it may be shared: without the folders of any file."""
        notes, params = [shareable(note) for note in self.notes], without_folders(self.params)
        stored = asdict(replace(self, notes=notes, params=params))
        for entry in stored["recordings"]:
            entry["excluded"] = entry["excluded"] or ""
        return json.dumps({"format_version": FORMAT_VERSION, **stored}, indent=1)


def without_folders(settings: Any) -> Any:
    """Return settings in which each absolute path, such as a plug-in's model, is its name alone."""
    if isinstance(settings, dict):
        return {key: without_folders(value) for key, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [without_folders(value) for value in settings]
    if isinstance(settings, str | PurePath):
        path = PurePath(settings)
        return path.name if path.is_absolute() and path.name else str(settings)
    return settings


def read_study(path: Path) -> StudyDescription:
    """Read a `study.json`, and refuse one that is damaged or from a later release."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the description of the study: {error}") from error
    if (version := stored.pop("format_version", 0)) != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {version}, and this fhrpipe reads {FORMAT_VERSION}"
        )
    stored["recordings"] = [RecordingEntry(**entry) for entry in stored["recordings"]]
    stored["chains"] = [Chain(**chain) for chain in stored["chains"]]
    return StudyDescription(**stored)
