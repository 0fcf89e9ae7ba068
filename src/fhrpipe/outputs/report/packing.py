"""Encode arrays compactly for the report. `assets/data.js` decodes each when it is shown."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from fhrpipe.core.model import Floats

_BYTE_STEPS = 254


def pack(content: Any) -> str:
    """Return any content as JSON, deflated and in base 64."""
    return _deflated(json.dumps(content, separators=(",", ":"), allow_nan=False).encode())


def series(values: Floats | None, scale: int) -> dict[str, Any] | None:
    """Round values to 1 / `scale`, and delta-encode them, which deflates well. None marks a gap."""
    if values is None:
        return None
    finite = np.isfinite(values)
    steps = np.full(len(values), None)
    steps[finite] = np.diff(np.rint(values[finite] * scale).astype(np.int64), prepend=0)
    return {"scale": scale, "steps": steps.tolist()}


def waveform(samples: Floats) -> dict[str, Any]:
    """Quantise each lead of (lead, time) to bytes, so that a sample is `unit` × (byte − `zero`).

    Byte 0 marks a gap. `zero` lies at the lead's median, so that an offset costs no precision. The
    bytes are delta-encoded and deflated.
    """
    codes = np.zeros(samples.shape, np.uint8)
    zeros = []
    units = []
    for lead, row in zip(samples, codes, strict=True):
        finite = np.isfinite(lead)
        values = lead[finite] if finite.any() else np.zeros(1)
        low = values.min()
        unit = np.ptp(values) / _BYTE_STEPS or 1.0
        row[finite] = np.rint((lead[finite] - low) / unit) + 1
        zeros.append(round(float((np.median(values) - low) / unit + 1), 1))
        units.append(float(f"{unit:.4g}"))
    steps = np.diff(codes.ravel(), prepend=np.uint8(0))
    return {"zero": zeros, "unit": units, "packed": _deflated(steps.tobytes())}


def _deflated(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()
