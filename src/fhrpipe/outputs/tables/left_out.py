"""List what the other tables lack, and why: failed or excluded results, and damaged signal."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from fhrpipe.catalog.chain import RECORDED, Chain
from fhrpipe.core.status import Status
from fhrpipe.outputs.tables.columns import LEAD, RECORDING
from fhrpipe.outputs.tables.formats import Column, Panel, ResultTable, write_table
from fhrpipe.outputs.tables.summary import with_chain_labels
from fhrpipe.store.damage import damaged_stretches
from fhrpipe.store.zarr import failed
from fhrpipe.study.results import Results
from fhrpipe.study.scores import read_scores

_KEYS = ["id", "recording", "status", "reason"]


def write(results: Results, *paths: Path, screened: str | None) -> None:
    """Write the table.

    `screened` is the key of the chain whose filtered leads mark the damaged stretches. It is None
    if only external results were given.
    """
    scores, study = read_scores(results), results.study
    # A missing reference is listed only for an ECG, and only if other recordings have one.
    any_reference = any(entry.has_reference for entry in study.recordings)
    ecg_ids = [entry.id for entry in study.recordings if not entry.is_trace]
    needs_reference = scores["id"].isin(ecg_ids) & any_reference
    is_expected = (scores["status"] == Status.NO_REFERENCE) & ~needs_reference & ~scores["no_rate"]
    is_lacking = scores["picked"] & (scores["status"] != Status.OK) & ~is_expected
    lacking = with_chain_labels(scores.loc[is_lacking, [*_KEYS, "chain"]].drop_duplicates())
    damage = _damage(results, screened)
    outcome = "ran and was scored" if any_reference else "ran"
    table = ResultTable(
        title=f"What was left out of {study.name}",
        data=pd.concat([lacking, damage]).drop(columns="id"),
        panels=[
            _recordings_panel(lacking, len(set(study.chains) - {RECORDED})),
            _damage_panel(damage),
            Panel(pd.DataFrame({"note": study.notes}), [Column("note", "Note")], "The dataset"),
        ],
        notes=[] if damage.empty else ["The CSV gives the times of each damaged stretch."],
        simulated=bool(scores["simulated"].any()),
        if_empty=f"Nothing: every chain {outcome} on the whole of every recording.",
    )
    write_table(table, *paths)


def _damage(results: Results, screened: str | None) -> pd.DataFrame:
    """Return a row for each damaged stretch of each lead."""
    rows = []
    for entry in results.study.recordings if screened else []:
        filtered = results.filtered(entry, Chain.from_key(str(screened)))
        if failed(filtered):
            continue
        keys = {"id": entry.id, "recording": entry.name, "status": "damaged"}
        for stretch in damaged_stretches(filtered):
            rows.append(keys | {"reason": stretch.kind} | asdict(stretch))
    return pd.DataFrame(rows, columns=[*_KEYS, "lead", "start_s", "end_s"])


def _recordings_panel(lacking: pd.DataFrame, chains: int) -> Panel:
    """Merge the chains that lack a recording for the same reason. `chains` counts all chains."""
    rows = lacking.groupby(_KEYS, sort=False)["chain"].agg(
        lambda labels: "all" if len(labels) == chains else ", ".join(labels)
    )
    columns = [Column("chain", "Chains"), Column("status", "Status"), Column("reason", "Reason")]
    return Panel(rows.reset_index(), [RECORDING, *columns], "Recordings and chains")


def _damage_panel(damage: pd.DataFrame) -> Panel:
    """Sum up the stretches of each lead and kind of damage."""
    rows = (
        damage.assign(lost_s=damage["end_s"] - damage["start_s"])
        .groupby(["id", "recording", "lead", "reason"], sort=False)
        .agg(count=("lost_s", "size"), lost_s=("lost_s", "sum"), first_s=("start_s", "min"))
    )
    columns = [
        *[RECORDING, LEAD, Column("reason", "Damage"), Column("count", "Stretches", 0)],
        *[Column("lost_s", "In all (s)", 3), Column("first_s", "First at (s)", 1)],
    ]
    return Panel(rows.reset_index(), columns, "Damaged stretches")
