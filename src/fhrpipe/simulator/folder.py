"""A simulation as a folder: the recording, and its ground truth beside it."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fhrpipe.core.atomic import write_text
from fhrpipe.core.errors import InputError
from fhrpipe.core.json_files import read_json_object
from fhrpipe.core.model import TRACE_HZ, Floats
from fhrpipe.core.staging import staged, written_files
from fhrpipe.io.signals.writer import write_signals
from fhrpipe.simulator.cohorts import CTG, FETAL_BEATS, MATERNAL_BEATS, RECORDING, TRUTH, TWIN_BEATS
from fhrpipe.simulator.noise import Window
from fhrpipe.simulator.simulation import Simulation

_BYTES_PER_SAMPLE = 4
_CHECKSUMS = ".fhrpipe-simulation.json"


def write_record(path: Path, read: Window, n_samples: int, fs: float, leads: Sequence[str]) -> None:
    """Write a WFDB record in µV whose header says that it is simulated."""
    write_signals(
        path,
        read=read,
        n_samples=n_samples,
        fs=fs,
        names=leads,
        units=["uV"] * len(leads),
        comments=["simulated by fhrpipe"],
    )


def write_beats(path: Path, beats_s: Floats) -> None:
    """Write beat times as one column."""
    write_text(path, "time_s\n" + "".join(f"{time_s:.6f}\n" for time_s in beats_s))


def write_simulation(simulation: Simulation, folder: Path) -> None:
    """Write the recording, each of its components, the true beats and rate, and `truth.json`."""
    _check_disk_space(simulation, folder)
    shape = simulation.n_samples, simulation.params.fs, simulation.leads
    write_record(folder / RECORDING, simulation.read, *shape)
    for name in simulation.components:
        write_record(folder / f"{name}.hea", partial(simulation.read, component=name), *shape)
    write_beats(folder / FETAL_BEATS, simulation.rhythm.fetal_beats_s)
    if simulation.twin_rhythm:
        write_beats(folder / TWIN_BEATS, simulation.twin_rhythm.fetal_beats_s)
    write_beats(folder / MATERNAL_BEATS, simulation.maternal_beats_s)
    rows = (
        f"{index / TRACE_HZ:.2f},{'' if np.isnan(bpm) else f'{bpm:.2f}'}\n"
        for index, bpm in enumerate(simulation.ctg_bpm)
    )
    write_text(folder / CTG, "time_s,fhr_bpm\n" + "".join(rows))
    write_text(folder / TRUTH, json.dumps(_truth(simulation), indent=2, allow_nan=False) + "\n")


def save_simulation(simulation: Simulation, folder: Path, inputs: Sequence[Path]) -> None:
    """Write a simulation into a user's folder, in place of an earlier one and of nothing else."""
    truth = read_json_object(folder / TRUTH)
    listed = truth.get("files") if truth.get("simulated") else None
    earlier = written_files(folder / _CHECKSUMS, listed)
    with staged(folder, _file_names(simulation), earlier, inputs, _CHECKSUMS) as staging:
        write_simulation(simulation, staging)


def _check_disk_space(simulation: Simulation, folder: Path) -> None:
    signal_count = len(simulation.leads) * (len(simulation.components) + 1)
    needed = _BYTES_PER_SAMPLE * signal_count * simulation.n_samples
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the simulation needs {needed / 1e9:.2f} GB of disk, and {free / 1e9:.2f} are free"
        )


def _file_names(simulation: Simulation) -> list[str]:
    records = [Path(RECORDING).stem, *simulation.components]
    signals = [record + suffix for record in records for suffix in (".dat", ".hea")]
    twin = [TWIN_BEATS] if simulation.twin_rhythm else []
    return [TRUTH, *signals, FETAL_BEATS, *twin, MATERNAL_BEATS, CTG]


def _truth(simulation: Simulation) -> dict[str, Any]:
    """Return the content of `truth.json`. In the SNRs, f is fetal, m maternal and n noise."""
    params, rhythm, twin = simulation.params, simulation.rhythm, simulation.twin_rhythm
    return {
        "simulated": True,
        "settings": asdict(params),
        "noise_file": simulation.noise_file or None,
        "snr_fm_db": params.snr_fm_db,
        "snr_mn_db": params.snr_mn_db,
        "snr_fn_db": params.snr_fm_db + params.snr_mn_db,
        "baseline_bpm": params.fetal_bpm,
        "events": [asdict(episode) for episode in rhythm.episodes],
        **({"twin_events": [asdict(episode) for episode in twin.episodes]} if twin else {}),
        "ectopic_beats_s": rhythm.fetal_beats_s[rhythm.ectopic].round(6).tolist(),
        "components": list(simulation.components),
        "files": _file_names(simulation),
    }
