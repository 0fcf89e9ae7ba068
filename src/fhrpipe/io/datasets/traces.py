"""Which CTGs and lists of beats in a folder are recordings, and which belong to another."""

import re
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path

from fhrpipe.io.folders import name_key
from fhrpipe.io.packed import plain_name
from fhrpipe.io.references.kinds import is_trace

_ROLE = re.compile(
    r"(?:(?<![a-z])(?:fo?etal|twin|[fm]?qrs|beats|[rv]?peaks|ann(?:otations?)?|atr|ref(?:erence)?"
    r"|ctg|fhr|edf|bdf|[af]?ecg|signals?|raw)(?![a-z]))"
)
_MATERNAL = re.compile(r"(?<![a-z])(mqrs|mhr|maternal|mother)(?![a-z])")
_LISTS = re.compile(r"qrs|beats|peaks|\b(ann|atr|ref)")
_SIGNALS = (".hea", ".edf", ".bdf")


def with_traces(faults: Mapping[Path, str], folder: Path) -> tuple[dict[Path, str], set[Path]]:
    """Amend a survey of a folder for ECGs. Also return the traces that are recordings."""
    studies = {path.parent for path in faults if path.name == "study.json"}
    # The signal file of a WFDB record opens as its header, which stands for it.
    headers = {path.with_suffix("") for path in faults if path.suffix.casefold() == ".hea"}
    traces = {
        path: None
        for path in faults
        if not (path.suffix.casefold() in (".dat", ".mat") and path.with_suffix("") in headers)
        and is_trace(path)
    }
    ecgs = [
        path
        for path, fault in faults.items()
        if path not in traces and (not fault or path.suffix.casefold() in _SIGNALS)
    ]
    by_name = {name: path for path in ecgs if (name := _name(path))}
    by_folder = {path.parent: path for path in ecgs}
    amended, own = dict(faults), dict[tuple[Path, str], Path]()
    for path in sorted(traces, key=lambda path: bool(_LISTS.search(_plain(path)))):
        name = _name(path)
        # A name that only gives its role, such as `beats.csv`, leaves the rest to its folder.
        near = by_folder.get(path.parent) or by_folder.get(path.parent.parent)
        starts = accumulate(name.split(), "{} {}".format)
        keys = starts if name else [name_key(path.parent.name)]
        ecg = next((by_name[key] for key in keys if key in by_name), None if name else near)
        if studies & set(path.parents) - {folder}:
            amended[path] = "it is a result of an earlier run"
        elif _MATERNAL.search(_plain(path)):
            amended[path] = "it is named as the mother's"
        elif ecg or (path.parent, name) in own:
            where = "named after" if name else "near"
            amended[path] = f"it is {where} another recording, and may be its reference"
        else:
            amended[path], own[path.parent, name] = "", path
    return amended, set(own.values())


def _plain(path: Path) -> str:
    return name_key(plain_name(path).name)


def _name(path: Path) -> str:
    """Return what is left of a file's name without its suffix and the words for its role."""
    return " ".join(re.findall(r"[^\W_]+", _ROLE.sub(" ", _plain(path).rpartition(".")[0])))
