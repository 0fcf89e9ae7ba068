"""Which channels of a file are the abdominal and the thoracic leads."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fhrpipe.core.errors import InputError, quoted, suggest
from fhrpipe.io.folders import name_key
from fhrpipe.io.signals.source import MIN_FS, SLOWEST_FS, Channel

LEADS_OPTION = "--leads (`leads` in a sample sheet)"
THORACIC_OPTION = "--thoracic (`thoracic` in a sample sheet)"
VARIABLE_OPTION = "--variable (`array_name` in a sample sheet)"
A_TRACE = "a heart rate trace, not an ECG; read it with `fhrpipe analyse`"

_ABDOMINAL = re.compile(r"(e[ck]g)?(abd|abdo|abdom|abdomen|abdominal)(f?e[ck]g)?|ae[ck]g")
_THORACIC = re.compile(r"(e[ck]g)?(tho|thor|thorax|thoracic|chest)(m?e[ck]g)?")
_SCALP = re.compile(r"direct(f?e[ck]g)?|.*scalp.*|fse|df?ecg")
# Belts and other sensors are named for the same parts of the body.
_OTHER_SENSOR = re.compile(r"resp.*|effort|belt|rip|emg|ehg|pcg|toco|acc|accel.*|temp|imp.*")


@dataclass(frozen=True, kw_only=True)
class ArrayChannel(Channel):
    """A column of one of a file's named arrays."""

    variable: str
    peers: Mapping[str, int]
    """The width of each other array of signals."""
    picked: bool
    """Whether the user chose its array, whose columns have no names."""


@dataclass(frozen=True)
class Leads:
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
) -> Leads:
    """Take the leads that the user names, and recognise those that the user leaves open."""
    names = unique_names(channels)
    abdomen = [_find(path, channels, names, word, LEADS_OPTION) for word in _words(leads, names)]
    thorax = [
        _find(path, channels, names, word, THORACIC_OPTION) for word in _words(thoracic, names)
    ]
    named = abdomen + thorax
    if twice := [names[index] for index in named if named.count(index) > 1]:
        raise InputError(
            f"{path}: lead {twice[0]!r} is given twice in --leads and --thoracic "
            "(`leads` and `thoracic` in a sample sheet)"
        )
    notes: list[str] = []

    def recognised(wanted: str) -> list[int]:
        found = [i for i, c in enumerate(channels) if i not in named and role(c.name) == wanted]
        faults = {i: _fault(channels[i]) for i in found}
        if wanted == "abdominal" and found and all(faults.values()):
            raise InputError(f"{path}: lead {names[found[0]]!r} is of no use: {faults[found[0]]}")
        notes.extend(
            f"the channel {names[i]!r} is not used: {faults[i]}" for i in found if faults[i]
        )
        return [i for i in found if not faults[i]]

    if not abdomen:
        abdomen = recognised("abdominal")
    if not abdomen and all(isinstance(c, ArrayChannel) and c.picked for c in channels):
        abdomen = [i for i, c in enumerate(channels) if i not in named and role(c.name) != "scalp"]
        notes.append("the array's columns have no names, and were taken as abdominal leads")
    if not abdomen and not named and len(channels) == 1 and not channels[0].name:
        abdomen = [0]
        notes.append("the only signal has no name, and was taken as an abdominal lead")
    if not abdomen:
        raise InputError(_no_abdominal_lead(path, channels, names))
    by_number = any(word.strip().isdecimal() for word in _words(leads, names))
    if by_number or not leads:
        notes += _variables_used(
            path, [channels[i] for i in abdomen], channels, by_number=by_number
        )
    if thoracic is None:
        thorax = recognised("thoracic")
        spare = [name for index, name in enumerate(names) if index not in abdomen]
        plain = [name for name in spare if re.fullmatch(r"m?e[ck]g[\W\d_]*", name_key(name))]
        if plain and not thorax:
            notes.append(
                f"the channel named {plain[0]!r} is not used; if it is a chest lead, name it with "
                f"{THORACIC_OPTION}"
            )
    for index in (index for index in abdomen + thorax if channels[index].error):
        raise InputError(f"{path}: lead {names[index]!r} cannot be read: {channels[index].error}")
    return Leads(abdomen, thorax, names, notes)


def _variables_used(
    path: Path, chosen: Sequence[Channel], channels: Sequence[Channel], *, by_number: bool
) -> list[str]:
    """Say which of several arrays hold the leads. Refuse if only their order would decide it."""
    used = {c.variable: c for c in chosen if isinstance(c, ArrayChannel) and c.peers}
    roles = {c.variable: role(c.name) for c in channels if isinstance(c, ArrayChannel)}
    for name, channel in used.items():
        width = sum(isinstance(c, ArrayChannel) and c.variable == name for c in channels)
        rivals = [
            other
            for other, size in channel.peers.items()
            if size == width > 1 and roles[other] == roles[name] and (by_number or other in used)
        ]
        if rivals:
            raise InputError(
                f"{path}: the arrays {quoted([name, *rivals])} fit equally; "
                f"choose one with {VARIABLE_OPTION}, or give the leads by name"
            )
    spare = any(channel.peers.keys() - used.keys() for channel in used.values())
    if spare or (by_number and used):
        return [f"the abdominal leads were taken from {quoted(used)}"]
    return []


def _words(given: Sequence[str] | None, names: Sequence[str]) -> Iterator[str]:
    """Yield the user's words, with a range such as `2-5` spelt out."""
    for word in given or ():
        ends = re.fullmatch(r"\s*([0-9]{1,4})-([0-9]{1,4})\s*", word)
        if ends and word.strip() not in names and int(ends[1]) <= int(ends[2]):
            yield from map(str, range(int(ends[1]), int(ends[2]) + 1))
        else:
            yield word


def _fault(channel: Channel) -> str:
    if not channel.fault and channel.fs and channel.fs < SLOWEST_FS:
        return f"its rate is {channel.fs:g} Hz, and an ECG needs at least {MIN_FS:g} Hz"
    return channel.fault


def _no_abdominal_lead(path: Path, channels: Sequence[Channel], names: Sequence[str]) -> str:
    if any(re.match(r"fhr(?![a-z])", name_key(name)) for name in names) and not any(
        (channel.fs or 0) >= SLOWEST_FS for channel in channels
    ):
        return f"{path}: it is {A_TRACE}"
    if not any(channel.name for channel in channels):
        return (
            f"{path}: its signals have no names; give the abdominal leads by column number "
            f"({channels[0].column} to {channels[-1].column}) with {LEADS_OPTION}"
        )
    hint = f"name them with {LEADS_OPTION}"
    if any(isinstance(channel, ArrayChannel) and channel.peers for channel in channels):
        hint += f", or choose an array with {VARIABLE_OPTION}"
    return f"{path}: no abdominal lead is recognised among {quoted(names)}; {hint}"


def _find(
    path: Path, channels: Sequence[Channel], names: Sequence[str], word: str, option: str
) -> int:
    word = " ".join(word.split())
    found = (
        [i for i, name in enumerate(names) if name == word]
        or [i for i, name in enumerate(names) if name_key(name) == name_key(word)]
        or [i for i, c in enumerate(channels) if name_key(f"{c.name} ({c.unit})") == name_key(word)]
        or [i for i, channel in enumerate(channels) if str(channel.column) == word]
    )
    if len(found) != 1:
        hint = suggest(word, [name for name in names if role(name) != "scalp"], quoted)
        if word.isdecimal():
            hint = f"the signals are in columns {channels[0].column} to {channels[-1].column}"
        raise InputError(f"{path}: unknown lead {word!r} in {option}; {hint}")
    channel, name = channels[found[0]], names[found[0]]
    if role(channel.name) == "scalp":
        raise InputError(
            f"{path}: {name!r} is a scalp lead, which is never an input; remove it from {option}"
        )
    if channel.fault:
        raise InputError(f"{path}: lead {name!r} is of no use: {channel.fault}")
    return found[0]
