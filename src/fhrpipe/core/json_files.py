"""Read a JSON file that may be absent, damaged, or written by another program."""

import json
import os
from pathlib import Path
from typing import Any


def read_json_object(path: Path) -> dict[str, Any]:
    """Return the file's top-level object, or an empty dict if it holds none or does not exist."""
    if not os.path.isfile(path):  # noqa: PTH113  Unlike `Path.is_file`, this never raises.
        return {}
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
