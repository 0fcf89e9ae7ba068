"""The folder of one result, as `fhrpipe estimate` and `Result.save` both write it."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import fhrpipe
from fhrpipe.analysis.clinical.reading_values import Reading
from fhrpipe.catalog.registry import OWN
from fhrpipe.catalog.variants import join_variant
from fhrpipe.core.checksums import checksums
from fhrpipe.core.fingerprint import fingerprint
from fhrpipe.core.result import Result, each_fetus
from fhrpipe.core.staging import files_in, staged
from fhrpipe.io.result_folder.saved import FORMAT_VERSION
from fhrpipe.io.result_folder.write import (
    ANALYSIS,
    MATERNAL_BEATS,
    RECORD,
    fetus_folder,
    write_json,
    write_result,
)
from fhrpipe.stages.pipeline import Pipeline
from fhrpipe.store.damage import Damage
from fhrpipe.store.description import without_folders
from fhrpipe.store.traces import picked_result


def replacing(
    folder: Path, inputs: Iterable[Path], option: str = "--out", *, keep: bool = False
) -> AbstractContextManager[Path]:
    """Stage a result. The files of an earlier one there go, unless they are to be kept."""
    earlier = () if keep else _earlier_files(folder)
    return staged(folder, [*filter(Path.exists, inputs), *_ground_truth(folder)], earlier, option)


def run_record(
    pipeline: Pipeline, damage: Iterable[Damage], inputs: Iterable[Path]
) -> dict[str, Any]:
    """Say what was run on what, so that the result can be cited and repeated."""
    recording, chain = pipeline.recording, pipeline.chain
    in_force = pipeline.settings | {"clinical": pipeline.tuning.clinical()}
    settings, result = (
        {k: asdict(each) for k, each in in_force.items()},
        picked_result(pipeline.traces),
    )
    return _outline(result) | {
        "recording": recording.path.name,
        "simulated": recording.simulated,
        "abdominal": recording.abdominal,
        "thoracic": recording.thoracic,
        "mains_hz": pipeline.filtered.attrs["mains_hz"] or None,
        **asdict(chain),
        "min_confidence": pipeline.traces.attrs["min_confidence"],
        "params": settings[join_variant(chain.method, chain.variant)],
        "settings": settings,
        "notes": recording.notes,
        "damage": [asdict(stretch) for stretch in damage],
        "sha256": checksums(inputs),
        "fingerprint": fingerprint(recording),
    }


def holds(folder: Path, record: Mapping[str, Any]) -> bool:
    """Tell whether a folder is still that of a record."""
    with suppress(OSError, ValueError):
        return bool(json.loads((folder / RECORD).read_bytes()) == record)
    return False


def write_folder(
    result: Result,
    readings: Mapping[int, Reading],
    record: Mapping[str, Any],
    staging: Path,
    folder: Path,
    kept: Iterable[str] = (),
) -> list[str]:
    """Write each fetus's files, and a record that also lists whatever else is staged or `kept`.

    Return the files that the first fetus's record lists.
    """
    for fetus, own in reversed(each_fetus(result).items()):
        write_result(own, place := fetus_folder(staging, fetus))
        write_json(place / ANALYSIS, readings[fetus].to_json())
        if fetus == 1 and _ground_truth(folder) and record.get("canceller") != OWN:
            (place / MATERNAL_BEATS).unlink(missing_ok=True)  # Only borrowed: the truth stays.
        files = sorted({*files_in(place), *(kept if fetus == 1 else ())})
        content = _outline(result) | dict(record) | ({"fetus": fetus} if result.twin else {})
        content |= {k: without_folders(content[k]) for k in ("params", "settings") if k in content}
        doubts = [flag._asdict() for flag in readings[fetus].flags]
        write_json(place / RECORD, content | {"doubts": doubts, "files": files})
    return files


def _outline(result: Result) -> dict[str, Any]:
    """What any result can say of itself."""
    return {
        "format_version": FORMAT_VERSION,
        "fhrpipe": fhrpipe.__version__,
        "fs": float(result.fs),
        "duration_s": float(result.duration_s),
        **({"excerpt": result.excerpt._asdict()} if result.excerpt else {}),
        "lead": result.lead,
        **({"uterine_source": result.uterine.source} if result.uterine else {}),
        **({"fetuses": 2, "fetus": 1} if result.twin else {}),
    }


def _ground_truth(folder: Path) -> list[Path]:
    """A simulation's true maternal beats bear the name of our estimate of them."""
    truth = folder / MATERNAL_BEATS
    return [truth] if truth.is_file() and (folder / "truth.json").is_file() else []


def _earlier_files(folder: Path) -> Iterator[str]:
    """Lazy, so that it is read once the folder is ours."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        yield from map(str, json.loads((folder / RECORD).read_bytes())["files"])
