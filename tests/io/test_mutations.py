"""Sound files of every kind are damaged at random. A reader may refuse, but only by InputError.

Set FHRPIPE_MUTATIONS to try more than the usual number of each.
"""

import gzip
import io
import json
import os
import random
import re
import struct
import traceback
import zipfile
from contextlib import suppress

import edfio
import numpy as np
import pytest
import wfdb
from openpyxl import Workbook
from scipy.io import savemat

from fhrpipe.core.errors import InputError
from fhrpipe.io.datasets.sheet import load_sheet
from fhrpipe.io.references.reference import open_trace, read_reference
from fhrpipe.io.signals.recording import open_recording
from fhrpipe.study.config import ConfigFaults, load_config_file, with_defaults

COUNT = int(os.environ.get("FHRPIPE_MUTATIONS", "60"))
X = np.random.default_rng(0).integers(-900, 900, (1300, 2))
ROWS = np.arange(len(X))
BEATS = 100 + 110 * np.arange(60)
BPM = 140 + np.arange(200) % 7
WORDS = [b"9" * 400, b"9" * 5000, b"0." + b"0" * 400 + b"1", b"0", b"-1", b"1e-320", b"1e308"]
WORDS += [b"1e29", b"-1e29", b"1e-30", b"99999999", b"nan", b"inf", b"", b"x", "²".encode()]
WORDS += [b"[" * 1200, b'"', b"\0", b"1:2:3", b"0.5"]
VALUES = [0, -1, 0.5, 1e-320, 1e29, 1e308, np.nan, np.inf, "x", [], [1, 2], {"a": 1}]


def text(head, *columns, sep=","):
    rows = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([head, *rows, ""]).encode()


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), TABLE)


def edf(buffer):
    signals = [edfio.EdfSignal(x[:1250] * 1.0, 250, label=f"abd{i}") for i, x in enumerate(X.T)]
    notes = [edfio.EdfAnnotation(beat / 250, None, "QRS") for beat in BEATS[:11].tolist()]
    edfio.Edf(signals, annotations=notes).write(buffer)


def workbook(buffer):
    book = Workbook()
    for row in (["recording", "path", "fs"], ["p", "b.dat", 250]):
        book.active.append(row)
    book.save(buffer)


def annotations(folder):
    wfdb.wrann("made", "atr", BEATS, ["N"] * len(BEATS), fs=250, write_dir=str(folder))
    return (folder / "made.atr").read_bytes()


def signal(path):
    leads = ["2"] if path.stem == "unnamed" else None
    for fs in (None, 250):
        with suppress(InputError):
            recording = open_recording(path, leads=leads, fs=fs)
            return recording.read(0, min(recording.n_samples, 5000)).size
    raise InputError("refused")


def reference(path):
    with suppress(InputError):
        open_trace(path)
    return len(read_reference(path, fs=250, duration_s=30).values)


def sheet(path):
    return len(load_sheet(path).recordings)


def config(path):
    return len(with_defaults(load_config_file(path), ConfigFaults()))


TABLE = text("time_s,abd1,abd2", ROWS / 250, *X.T)
BLOCK = "Interval=\t0.004 s\nExcelDateTime=\t{}\nChannelTitle=\tabd1\tabd2\nRange=\t2.0 mV\t2.0 mV"
DEVICE = {"a": {"column": ["nSeq", "A1", "A2"], "label": ["abd1", "abd2"], "sampling rate": 250}}
SIGNAL_LINE = "b.dat 16 200(0)/mV 16 0 0 0 0 abd\n"
FILES = {
    "table.csv": (signal, TABLE),
    "clock.csv": (signal, text("time,abd", [f"10:00:{t:06.3f}" for t in ROWS / 250], X[:, 0])),
    "counted.csv": (signal, text("# fs = 250 Hz\nsample,abd", ROWS % 256, X[:, 0])),
    "lines.csv": (signal, text("", *np.c_[["abd1", "abd2"], X.T].T)),
    "unnamed.txt": (
        signal,
        text(
            "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz",
            *(ROWS % 256, *X.T, 1_700_000_000_000 + ROWS // 10 * 40),
        ),
    ),
    "biopac.txt": (
        signal,
        text(
            "a.acq\n4 msec/sample\n2 channels\nabd1\nmV\nabd2\nmV\nsec,CH1,CH2\n,1300,1300",
            *(ROWS / 250, *X.T),
        ),
    ),
    "opensignals.txt": (
        signal,
        text(f"# OpenSignals Text File Format\n# {json.dumps(DEVICE)}", ROWS % 16, *X.T, sep="\t"),
    ),
    "labchart.txt": (
        signal,
        b"".join(
            text(BLOCK.format(day), ROWS[:n] / 250, *X[:n].T, sep="\t")
            for day, n in [(43749.5, 5), (43749.5001, 1300)]
        ),
    ),
    "a.csv.gz": (signal, gzip.compress(TABLE, mtime=0)),
    "a.zip": (signal, saved(zipped)),
    "a.npy": (signal, saved(lambda file: np.save(file, np.c_[ROWS / 250, X[:, 0]]))),
    "a.npz": (signal, saved(lambda file: np.savez(file, abd=X, fs=250))),
    "a.edf": (signal, saved(edf)),
    "a.hea": (signal, f"a 2 250 1300 10:00:00\n{SIGNAL_LINE * 2}".encode()),
    "segments.hea": (signal, b"segments/3 2 250 2700\nb 1300\n~ 100\nb 1300\n"),
    "unnamed.bin": (signal, struct.pack("<dQQ", 250, 2, 1300) + X.astype("<f8").tobytes()),
    "a.ch1": (signal, np.cumsum(X).astype("<i4").tobytes()),
    "a.mat": (signal, {"data": X, "labels": ["abd1", "abd2"], "fs": 250, "t": ROWS / 250}),
    "biopac.mat": (signal, {"data": X, "labels": ["abd1", "abd2"], "isi": 4, "isi_units": "ms"}),
    "labchart.mat": (
        signal,
        {"data": X.T.ravel(), "datastart": [[1], [1301]], "dataend": [[1300], [2600]]}
        | {"samplerate": [[250], [250]], "titles": ["abd1", "abd2"], "blocktimes": 738000.5}
        | {"unittext": ["V"], "unittextmap": [[1], [1]], "firstsampleoffset": [[0], [0]]}
        | {"scaleunits": [[1e-6], [1e-6]], "scaleoffset": [[0], [0]]},
    ),
    "simple.mat": (
        signal,
        {"data_block1": X.T, "ticktimes_block1": ROWS / 250, "titles_block1": ["abd1", "abd2"]},
    ),
    "beats.csv": (reference, text("time_s", BEATS / 250)),
    "beats.txt": (reference, text("", BEATS)),
    "labelled.csv": (reference, text("sample,heart", BEATS, ["fetal"] * len(BEATS))),
    "marks.csv": (reference, text("fetal_peaks", np.isin(np.arange(7500), BEATS) * 1)),
    "beats.mat": (reference, {"fqrs": BEATS, "fs": 250}),
    "beats.atr": (reference, annotations),
    "beats.edf": (reference, saved(edf)),
    "ctg.csv": (reference, text("time_s,fhr,mhr,toco", ROWS[:200] / 4, BPM, BPM - 60, BPM % 9)),
    "ctg.mat": (reference, {"fhr": BPM, "fs": 4}),
    "ctg.fhrm": (
        reference,
        bytes(4) + (np.c_[BPM, 0 * BPM, BPM - 60, BPM] * 4).astype("<u2").tobytes(),
    ),
    "sheet.csv": (sheet, b"recording,path,fs,leads,excerpt_start_s\np,b.dat,250,1-2,10\n"),
    "sheet.xlsx": (sheet, saved(workbook)),
    "config.yaml": (config, b"mains: 50\nmin_confidence: 0.5\nparams:\n  nmf: {window_s: 4}\n"),
}


def mutated(content, chance):
    if isinstance(content, dict):
        name = chance.choice(list(content))
        value, new = np.array(content[name]), chance.choice(VALUES)
        if value.dtype.kind != "U" and isinstance(new, int | float) and chance.random() < 0.7:
            value = value.astype(float)
            value.flat[chance.choice([0, -1, chance.randrange(value.size)])] = new
            new = value
        changed = chance.random() < 0.7
        content = saved(lambda file: savemat(file, content | {name: new} if changed else content))
        if changed:
            return content
    for _ in range(chance.choice([1, 1, 2, 4])):
        reach = chance.choice([100, 800, len(content)])
        at = chance.randrange(min(reach, len(content)) or 1)
        numbers = list(re.finditer(rb"\d[\d.]*", content[:reach]))
        match chance.randrange(8):
            case 0 | 1 | 2 if numbers:
                (start, end), word = chance.choice(numbers).span(), chance.choice(WORDS)
                if content[end : end + 2] == b"  ":  # A field of fixed width.
                    word, end = word[:8].ljust(8), start + 8
                content = content[:start] + word + content[end:]
            case 3:
                content = content[:at]
            case 4:
                content = content[:at] + content[at + chance.choice([1, 10, 500]) :]
            case 5:
                content = content[:at] + content[max(at - chance.choice([1, 30, 500]), 0) :]
            case _:
                word = chance.choice([chance.randbytes(1), b"\xff" * 4, bytes(4), b"\n", b","])
                content = content[:at] + word + content[at + len(word) :]
    return content


@pytest.mark.parametrize("name", FILES)
def test_only_an_input_error_comes_out(tmp_path, name):
    (read, sound), path, chance = FILES[name], tmp_path / name, random.Random(name)
    sound = sound(tmp_path) if callable(sound) else sound
    (tmp_path / "b.dat").write_bytes(X.astype("<i2").tobytes())
    (tmp_path / "b.hea").write_text(f"b 2 250 1300\n{SIGNAL_LINE * 2}")
    path.write_bytes(saved(lambda f: savemat(f, sound)) if isinstance(sound, dict) else sound)
    assert read(path)
    escaped = {}
    for turn in range(COUNT):
        path.write_bytes(mutated(sound, chance))
        try:
            read(path)
        except InputError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            *_, ours = (frame for frame in frames if f"fhrpipe{os.sep}" in frame.filename)
            escaped.setdefault(f"{ours.filename}:{ours.lineno}", f"{turn}: {error!r:.100}")
    assert not escaped, "\n".join(f"{place} {what}" for place, what in escaped.items())
