"""Write into a result folder: which of its files are ours, and which a command replaces."""

from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from fhrpipe.core.errors import InputError
from fhrpipe.core.staging import staged, written_files
from fhrpipe.io.result_folder import layout
from fhrpipe.io.result_folder.sidecars import read_own_json


def staged_result(
    folder: Path,
    names: Collection[str],
    inputs: Sequence[Path],
    *,
    replaces: Collection[str] | None = None,
    option: str = "--out",
) -> AbstractContextManager[Path]:
    """Stage the files `names` for a result folder, as `core.staging.staged` does.

    By default all files of an earlier result there are superseded, with its scores and report.
    With `replaces`, only the files of those names are.
    """
    if layout.RECORD in names and read_own_json(folder / layout.RECORD).get("streamed"):
        raise InputError(
            f"{option} {folder}: it holds a live recording, which cannot be made again; "
            f"choose another {option}"
        )
    superseded, twin_folder = _our_files(folder), layout.fetus_folder(folder, 2)
    twin_record = read_own_json(twin_folder / layout.RECORD)
    if not twin_record or twin_record.get("fetus") == 2:  # Otherwise it is a separate result.
        superseded |= _our_files(twin_folder)
    if replaces is not None:
        paths = {folder / name for name in replaces}
        superseded = {path: sha256 for path, sha256 in superseded.items() if path in paths}
    return staged(folder, names, superseded, inputs, layout.CHECKSUMS, option)


def _our_files(folder: Path) -> dict[Path, str | None]:
    """Return the SHA-256 of each file that we wrote, or None for one of an earlier release."""
    record = read_own_json(folder / layout.RECORD)
    # The `score` and `analyse` of earlier releases listed their files nowhere. We know their JSON
    # by its keys, and the report by its page and strip beside a reading that has no checksum.
    files = {folder / name: None for name in layout.SIGNATURE_KEYS if read_own_json(folder / name)}
    listed = written_files(folder / layout.CHECKSUMS, record.get("files"))
    is_old_reading = folder / layout.ANALYSIS in files and not listed.get(folder / layout.ANALYSIS)
    if is_old_reading and (folder / layout.REPORT).exists() and (folder / layout.STRIP).exists():
        files |= {folder / name: None for name in layout.REPORT_FILES if (folder / name).exists()}
    return files | listed
