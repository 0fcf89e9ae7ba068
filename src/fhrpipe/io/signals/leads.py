"""Choose the abdominal and thoracic leads of a file, by their names or by the user's list."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fhrpipe.core.errors import InputError, quoted, suggest
from fhrpipe.io.folders import name_key
from fhrpipe.io.signals.source import FS_OPTION, MIN_FS, SLOWEST_FS, Channel, corrects_header

LEADS_OPTION = "--leads (`leads` in a sample sheet)"
THORACIC_OPTION = "--thoracic (`thoracic` in a sample sheet)"
VARIABLE_OPTION = "--variable (`array_name` in a sample sheet)"
NOT_AN_ECG_MESSAGE = "a heart rate trace, not an ECG; read it with `fhrpipe analyse`"

_ABDOMINAL = re.compile(r"(e[ck]g)?(abd|abdo|abdom|abdomen|abdominal)(f?e[ck]g)?|ae[ck]g")
_THORACIC = re.compile(r"(e[ck]g)?(tho|thor|thorax|thoracic|chest)(m?e[ck]g)?")
_SCALP = re.compile(r"direct(f?e[ck]g)?|.*scalp.*|fse|df?ecg")
# Belts and other sensors are named for the same parts of the body.
_OTHER_SENSOR = re.compile(r"resp.*|effort|belt|rip|emg|ehg|pcg|toco|acc|accel.*|temp|imp.*")


@dataclass(frozen=True, kw_only=True)
class ArrayChannel(Channel):
    """A column of one of a file's named arrays."""

    variable: str
    other_arrays: Mapping[str, int]
    """The width of each other array of signals."""
    is_user_choice: bool
    """Whether the user chose its array, whose columns have no names."""


@dataclass(frozen=True)
class LeadSelection:
    """The chosen channels, by index, and a unique name for every channel."""

    abdominal: list[int]
    thoracic: list[int]
    names: list[str]
    notes: list[str]


def role(name: str) -> str:
    """Return "abdominal", "thoracic" or "scalp" if a channel's name says so, else ""."""
    words = re.findall(r"[^\W\d_]+", name_key(f"{name} {re.sub('(?<=[a-z])(?=[A-Z])', ' ', name)}"))

    def has(pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(word) for word in words)

    if has(_SCALP):
        return "scalp"
    if has(_OTHER_SENSOR) or has(_ABDOMINAL) == has(_THORACIC):
        return ""
    return "abdominal" if has(_ABDOMINAL) else "thoracic"


def unique_names(channels: Sequence[Channel]) -> list[str]:
    """Name each channel, adding its column to a name that is missing or repeated."""
    stated = [" ".join(channel.name.split()) for channel in channels]
    names: list[str] = []
    for name, channel in zip(stated, channels, strict=True):
        if not name or stated.count(name) > 1:
            name = f"{name or 'column'}_{channel.column}"
            while name in stated or name in names:
                name += "_"
        names.append(name)
    return names


def choose_leads(
    path: Path,
    channels: Sequence[Channel],
    *,
    leads: Sequence[str] | None,
    thoracic: Sequence[str] | None,
) -> LeadSelection:
    """Return the leads that the user lists, and recognise the others by their names.

    `leads` and `thoracic` hold names, column numbers or ranges. None means to recognise them. A
    scalp lead is never chosen.
    """
    names = unique_names(channels)
    find = partial(_find_channel, path, channels, names)
    abdomen = [find(word, LEADS_OPTION) for word in _expand_ranges(leads, names)]
    thorax = [find(word, THORACIC_OPTION) for word in _expand_ranges(thoracic, names)]
    requested = abdomen + thorax
    if repeated := [names[index] for index in requested if requested.count(index) > 1]:
        raise InputError(
            f"{path}: lead {repeated[0]!r} is given twice in --leads and --thoracic "
            "(`leads` and `thoracic` in a sample sheet)"
        )
    unrequested = [index for index in range(len(channels)) if index not in requested]
    notes: list[str] = []

    def recognised(wanted_role: str) -> list[int]:
        matches = [index for index in unrequested if role(channels[index].name) == wanted_role]
        faults = {index: _fault(channels[index]) for index in matches}
        if wanted_role == "abdominal" and matches and all(faults.values()):
            raise InputError(
                f"{path}: lead {names[matches[0]]!r} is of no use: {faults[matches[0]]}"
            )
        notes.extend(
            f"the channel {names[index]!r} is not used: {faults[index]}"
            for index in matches
            if faults[index]
        )
        return [index for index in matches if not faults[index]]

    if not abdomen:
        abdomen = recognised("abdominal")
    is_chosen_array = all(getattr(channel, "is_user_choice", False) for channel in channels)
    if not abdomen and is_chosen_array:
        abdomen = [index for index in unrequested if role(channels[index].name) != "scalp"]
        notes.append("the array's columns have no names, and were taken as abdominal leads")
    if not abdomen and not requested and len(channels) == 1 and not channels[0].name:
        abdomen = [0]
        notes.append("the only signal has no name, and was taken as an abdominal lead")
    if not abdomen:
        raise InputError(_no_abdominal_lead(path, channels, names))
    by_number = any(word.strip().isdecimal() for word in _expand_ranges(leads, names))
    if by_number or not leads:
        chosen = [channels[index] for index in abdomen]
        notes += _variables_used(path, chosen, channels, by_number=by_number)
    if thoracic is None:
        thorax = recognised("thoracic")
        unused = [name for index, name in enumerate(names) if index not in abdomen]
        plain_ecgs = [name for name in unused if re.fullmatch(r"m?e[ck]g[\W\d_]*", name_key(name))]
        if plain_ecgs and not thorax:
            notes.append(
                f"the channel named {plain_ecgs[0]!r} is not used; if it is a chest lead, "
                f"name it with {THORACIC_OPTION}"
            )
    for index in abdomen + thorax:
        if error := channels[index].error:
            raise InputError(f"{path}: lead {names[index]!r} cannot be read: {error}")
    return LeadSelection(abdomen, thorax, names, notes)


def _variables_used(
    path: Path, chosen: Sequence[Channel], channels: Sequence[Channel], *, by_number: bool
) -> list[str]:
    """Return a note on which arrays hold the leads. Refuse if only their order would decide it."""
    columns = [channel for channel in channels if isinstance(channel, ArrayChannel)]
    chosen_columns = [column for column in chosen if isinstance(column, ArrayChannel)]
    used = {column.variable: column for column in chosen_columns if column.other_arrays}
    roles = {column.variable: role(column.name) for column in columns}
    for name, channel in used.items():
        width = sum(column.variable == name for column in columns)
        equally_fitting = [
            other
            for other, size in channel.other_arrays.items()
            if size == width > 1 and roles[other] == roles[name] and (by_number or other in used)
        ]
        if equally_fitting:
            raise InputError(
                f"{path}: the arrays {quoted([name, *equally_fitting])} fit equally; "
                f"choose one with {VARIABLE_OPTION}, or give the leads by name"
            )
    has_unused_array = any(channel.other_arrays.keys() - used.keys() for channel in used.values())
    if has_unused_array or (by_number and used):
        return [f"the abdominal leads were taken from {quoted(used)}"]
    return []


def _expand_ranges(requested: Sequence[str] | None, names: Sequence[str]) -> Iterator[str]:
    """Yield the user's words, with a range such as `2-5` spelt out."""
    for word in requested or ():
        ends = re.fullmatch(r"\s*([0-9]{1,4})-([0-9]{1,4})\s*", word)
        if ends and word.strip() not in names and int(ends[1]) <= int(ends[2]):
            yield from map(str, range(int(ends[1]), int(ends[2]) + 1))
        else:
            yield word


def _fault(channel: Channel) -> str:
    """Return why a channel cannot serve as an ECG lead, or ""."""
    if not channel.fault and channel.fs and channel.fs < SLOWEST_FS:
        is_correctable = corrects_header(MIN_FS, channel.fs)
        hint = f"; if a header is wrong, give the rate with {FS_OPTION}" if is_correctable else ""
        return f"its rate is {channel.fs:g} Hz, and an ECG needs at least {MIN_FS:g} Hz{hint}"
    return channel.fault


def _no_abdominal_lead(path: Path, channels: Sequence[Channel], names: Sequence[str]) -> str:
    """Return the error message for a file in which no abdominal lead is recognised."""
    has_fhr = any(re.match(r"fhr(?![a-z])", name_key(name)) for name in names)
    if has_fhr and all((channel.fs or 0) < SLOWEST_FS for channel in channels):
        return f"{path}: it is {NOT_AN_ECG_MESSAGE}"
    if all(role(channel.name) == "scalp" for channel in channels):
        return f"{path}: {quoted(names)} is a scalp lead, which is never an input, even by --leads"
    if not any(channel.name for channel in channels):
        return (
            f"{path}: its signals have no names; give the abdominal leads by column number "
            f"({channels[0].column} to {channels[-1].column}) with {LEADS_OPTION}"
        )
    hint = f"name them with {LEADS_OPTION}"
    if any(isinstance(channel, ArrayChannel) and channel.other_arrays for channel in channels):
        hint += f", or choose an array with {VARIABLE_OPTION}"
    return f"{path}: no abdominal lead is recognised among {quoted(names)}; {hint}"


def _find_channel(
    path: Path, channels: Sequence[Channel], names: Sequence[str], word: str, option: str
) -> int:
    """Return the index of the channel that the user names or numbers in `option`."""
    word = " ".join(word.split())
    with_units = [name_key(f"{channel.name} ({channel.unit})") for channel in channels]
    matches = (
        [index for index, name in enumerate(names) if name == word]
        or [index for index, name in enumerate(names) if name_key(name) == name_key(word)]
        or [index for index, key in enumerate(with_units) if key == name_key(word)]
        or [index for index, channel in enumerate(channels) if str(channel.column) == word]
    )
    if len(matches) != 1:
        hint = suggest(word, [name for name in names if role(name) != "scalp"], quoted)
        if word.isdecimal():
            hint = f"the signals are in columns {channels[0].column} to {channels[-1].column}"
        raise InputError(f"{path}: unknown lead {word!r} in {option}; {hint}")
    channel, name = channels[matches[0]], names[matches[0]]
    if role(channel.name) == "scalp":
        raise InputError(
            f"{path}: {name!r} is a scalp lead, which is never an input; remove it from {option}"
        )
    if channel.fault:
        raise InputError(f"{path}: lead {name!r} is of no use: {channel.fault}")
    return matches[0]
