"""Ids for recordings: versions of users' names that are safe in paths, commands and wildcards."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

ID_PATTERN = "[A-Za-z0-9_][A-Za-z0-9_-]*"
"""Matches every id."""

_MAX_LENGTH = 48
_DIGEST_LENGTH = 10
_DIGEST_SUFFIX = re.compile(rf"-[0-9a-f]{{{_DIGEST_LENGTH}}}$", re.IGNORECASE)
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
"""Names that no file on a Windows share can have."""


def safe_id(name: str) -> str:
    """Return a plain name as it is, and any other as its plain letters and a digest.

    The id depends on no other name, so adding a recording never renames another's results.
    """
    is_plain = re.fullmatch(ID_PATTERN, name) and len(name) <= _MAX_LENGTH
    # A name that seems to end in a digest gets one too, or it could be another name's id.
    if is_plain and not (_DIGEST_SUFFIX.search(name) or _WINDOWS_DEVICE.fullmatch(name)):
        return name
    return _with_digest(name)


def safe_ids(names: Iterable[str]) -> dict[str, str]:
    """Map names to ids that also differ on a file system that ignores letter case."""
    ids = {name: safe_id(name) for name in names}
    uses = Counter(id_.lower() for id_ in ids.values())
    return {
        name: id_ if uses[id_.lower()] == 1 else _with_digest(name) for name, id_ in ids.items()
    }


def plain_letters(name: str) -> str:
    """Return the start of a name, without accents and with `_` for what an id cannot hold."""
    decomposed = unicodedata.normalize("NFKD", name)
    letters = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9_-]+", "_", letters)[: _MAX_LENGTH - _DIGEST_LENGTH - 1].strip("_-")


def _with_digest(name: str) -> str:
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()[:_DIGEST_LENGTH]
    return f"{plain_letters(name) or 'id'}-{digest}"
