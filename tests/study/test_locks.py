import socket
from pathlib import Path

from fhrpipe.study.locks import LOCK, locked


def test_after_a_crash_only_our_own_locks_in_the_working_folder_go(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := Path(".snakemake/locks")).mkdir(parents=True)
    theirs = {"0.input.lock": "results/ward/tables/metrics.csv\n", "0.output.lock": "mine.txt\n"}
    ours = {"1.input.lock": "our.stamp\n", "1.output.lock": "results/ward/study.json\n"}
    for name, text in (theirs | ours).items():
        (folder / name).write_text(text)
    Path("results").mkdir()
    Path("results", LOCK).write_text(f"local jobs on {socket.gethostname()}\n")
    with locked(Path("results"), is_local=True, stamp="our.stamp", folders=["results/ward"]):
        assert {path.name: path.read_text() for path in folder.iterdir()} == theirs
