"""Downloads that appear whole and checked, or not at all.

This is written on requests, and not on pooch, which neither resumes a cut transfer nor obeys a
server's `Retry-After`. The manual promises both.
"""

import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from itertools import count
from pathlib import Path

from fhrpipe.core.checksums import Checksums
from fhrpipe.core.errors import InputError
from fhrpipe.io.datasets.spec import Download

_PAUSES_S = (1.0, 3.0, 9.0)
"""The wait before each retry."""
_MAX_WAIT_S = 600.0
"""A server that asks for more patience is left alone."""
_MAX_ATTEMPTS = 100
_TIMEOUTS_S = (15.0, 60.0)
"""To connect, and between two pieces of the response."""
_PARTIAL_PREFIX = ".partial-"
_PIECE_BYTES = 1 << 16
_WORTH_RETRYING = (408, 425, 429, 500, 502, 503, 504)
_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", re.MULTILINE)


class _TransferError(Exception):
    """A failed attempt. A `final` one is not worth repeating."""

    def __init__(
        self, cause: str, *, final: bool = False, wait_s: float = 0, resumable: bool = False
    ) -> None:
        super().__init__(cause)
        self.final, self.wait_s, self.resumable = final, wait_s, resumable


def fetch(download: Download) -> None:
    """Download one file and check its SHA-256, unless it is already there and sound."""

    def fault(path: Path) -> str:
        found, expected = Checksums().of(path), download.sha256.lower()
        return "" if found == expected else f"its SHA-256 checksum is {found}, not {expected}"

    _fetch(download.url, download.path, fault)


def fetch_checksums(url: str, path: Path) -> dict[str, str]:
    """Return a source's SHA-256 checksums by file name, downloading the list to `path` once."""

    def fault(file: Path) -> str:
        whole = file.read_bytes().endswith(b"\n") and _checksums(file)
        return "" if whole else "it is not a whole list of checksums"

    if not path.is_file() or fault(path):
        # Nothing would show that the two parts of a list came from different sources.
        with suppress(OSError):
            path.with_name(_PARTIAL_PREFIX + path.name).unlink()
    _fetch(url, path, fault)
    return _checksums(path)


def _checksums(path: Path) -> dict[str, str]:
    text = path.read_text(encoding="utf-8", errors="replace")
    return {name: digest for digest, name in _CHECKSUM_LINE.findall(text)}


def _fetch(url: str, path: Path, fault: Callable[[Path], str]) -> None:
    """Make `path` a file in which `fault` finds nothing wrong.

    What a cut transfer brought stays in a hidden file, for the next attempt or the next run.
    """
    if path.is_file() and not fault(path):
        return
    partial = path.with_name(_PARTIAL_PREFIX + path.name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _retry_until_sound(url, partial, fault)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _retry_until_sound(url: str, partial: Path, fault: Callable[[Path], str]) -> None:
    """Retry until `partial` is sound. An attempt that gets further than the rest is not counted."""
    pauses_s, furthest = list(_PAUSES_S), _size(partial)
    for attempt in count(1):
        try:
            _transfer(url, partial, fault)
            return
        except _TransferError as error:
            advanced = _size(partial) > furthest and attempt < _MAX_ATTEMPTS and error.resumable
            furthest = max(furthest, _size(partial))
            if error.final or not (pauses_s or advanced):
                tries = f" in {attempt} attempts" if attempt > 1 else ""
                raise InputError(
                    f"cannot download {url}{tries}: {error}. Run again later, or set data_root "
                    "to a local copy of the dataset"
                ) from error
            time.sleep(max(error.wait_s, _PAUSES_S[0] if advanced else pauses_s.pop(0)))


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _refusal(status: int, reason: str, retry_after: str) -> _TransferError:
    """`retry_after` holds seconds or a date, as RFC 9110 has it."""
    wait_s = 0.0
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdecimal():
            wait_s = float(retry_after)
        else:
            date = parsedate_to_datetime(retry_after)
            wait_s = date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    cause = f"the server answered {status} {reason}"
    if wait_s > _MAX_WAIT_S:
        return _TransferError(f"{cause}, and asks to wait {wait_s / 60:.0f} minutes", final=True)
    return _TransferError(cause, final=status not in _WORTH_RETRYING, wait_s=wait_s)


def _transfer(url: str, path: Path, fault: Callable[[Path], str]) -> None:
    """Fetch the rest of `path`, or all of it where the server will not send a part."""
    # Every start of the workflow imports this module, and few of them download anything.
    import requests
    from tqdm import tqdm

    have_bytes, resumable = _size(path), False
    # A range counts the bytes as they are sent, so they must be sent as they are.
    headers = {"Accept-Encoding": "identity"}
    if have_bytes:
        headers["Range"] = f"bytes={have_bytes}-"
    try:
        with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUTS_S) as response:
            status, reply_headers = response.status_code, response.headers
            sent_range = reply_headers.get("Content-Range", "")
            is_continuation = status == 206 and sent_range.startswith(f"bytes {have_bytes}-")
            if have_bytes and status in (206, 416) and not is_continuation:
                if not fault(path):
                    return
                path.unlink()
                raise _TransferError("the server would not send the rest")
            if status != 200 and not is_continuation:
                raise _refusal(status, response.reason, reply_headers.get("Retry-After", ""))
            have_bytes = have_bytes if is_continuation else 0
            length = reply_headers.get("Content-Length", "")
            resumable = is_continuation or reply_headers.get("Accept-Ranges") == "bytes"
            total = have_bytes + int(length) if length.isdecimal() else None
            with (
                path.open("ab" if is_continuation else "wb") as file,
                tqdm(
                    desc=path.name.removeprefix(_PARTIAL_PREFIX),
                    total=total,
                    initial=have_bytes,
                    unit="B",
                    unit_scale=True,
                    disable=None,
                ) as bar,
            ):
                for piece in response.iter_content(_PIECE_BYTES):
                    file.write(piece)
                    bar.update(len(piece))
                # A network file system may report a full disk only now.
                file.flush()
                os.fsync(file.fileno())
    except requests.exceptions.SSLError as error:
        raise _TransferError("no secure connection could be made") from error
    except requests.Timeout as error:
        raise _TransferError("the server did not answer in time", resumable=resumable) from error
    except requests.ConnectionError as error:
        raise _TransferError("the connection failed", resumable=resumable) from error
    except requests.RequestException as error:
        if isinstance(error, ValueError):
            raise _TransferError("it is not a valid http or https address", final=True) from error
        raise _TransferError("the transfer broke off", resumable=resumable) from error
    if cause := fault(path):
        path.unlink()
        raise _TransferError(cause)
