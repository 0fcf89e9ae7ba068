"""Write one recording of a generated dataset, with its true beats, into a folder."""

from pathlib import Path

from fhrpipe.catalog.params.base import build
from fhrpipe.catalog.params.simulation import SimulationParams
from fhrpipe.core.atomic import atomic
from fhrpipe.core.errors import InputError, suggest
from fhrpipe.simulator.cohorts import COHORTS, FETAL_BEATS, MATERNAL_BEATS, RECORDING, TWIN_BEATS
from fhrpipe.simulator.folder import write_beats, write_record, write_simulation
from fhrpipe.simulator.noise import nstdb_noise
from fhrpipe.simulator.simulation import simulate


def generate(cohort: str, member: str, out: Path, data_root: Path) -> None:
    """Write a member's files as the folder `out`. `data_root` holds the cohort's `sources`."""
    if cohort not in COHORTS:
        raise InputError(f"unknown cohort {cohort!r}; {suggest(cohort, COHORTS)}")
    members = {candidate.name: candidate for candidate in COHORTS[cohort].members}
    if member not in members:
        raise InputError(f"cohort {cohort} has no member {member!r}; {suggest(member, members)}")
    chosen = members[member]
    with atomic(out) as folder:
        folder.mkdir()
        if chosen.settings is None:
            _write_stress_case(member, folder, data_root)
        else:
            recorded = nstdb_noise(chosen.noise, data_root) if chosen.noise else None
            write_simulation(simulate(build(SimulationParams, chosen.settings), recorded), folder)


def _write_stress_case(name: str, folder: Path, data_root: Path) -> None:
    from fhrpipe.simulator.stress import stress_signal  # Its wfdb is slow to import.

    case = stress_signal(data_root, name)
    write_record(
        folder / RECORDING,
        lambda start, stop: case.samples[:, start:stop],
        case.samples.shape[1],
        case.fs,
        [f"Abdomen_{number + 1}" for number in range(len(case.samples))],
    )
    write_beats(folder / FETAL_BEATS, case.beats_s)
    if case.twin_beats_s is not None:
        write_beats(folder / TWIN_BEATS, case.twin_beats_s)
    if case.maternal_beats_s is not None:
        write_beats(folder / MATERNAL_BEATS, case.maternal_beats_s)
