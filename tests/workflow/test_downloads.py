"""The workflow deletes or replaces only the downloads that it fetched itself."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from workflow_helpers import simulate, workflow

STORE = "results/nifeadb/stages/read/NR_01.zarr"


@pytest.fixture
def source(tmp_path):
    """A mirror on loopback that holds one recording."""
    simulate(folder := tmp_path / "mirror")
    header = (folder / "recording.hea").read_text().replace("recording", "NR_01")
    (folder / "NR_01.hea").write_text(header)
    (folder / "recording.dat").rename(folder / "NR_01.dat")
    sums = [f"{hashlib.sha256(p.read_bytes()).hexdigest()} {p.name}\n" for p in folder.glob("NR*")]
    (folder / "SHA256SUMS.txt").write_text("".join(sums))
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        (tmp_path / "config.yaml").write_text(f"dataset: nifeadb\nmirror: {address}\n")
        yield folder
        server.shutdown()


def test_a_copy_made_by_hand_is_the_user_s(tmp_path, source):
    (downloads := tmp_path / "resources/downloads/nifeadb").mkdir(parents=True)
    (downloads / "NR_01.dat").write_bytes((source / "NR_01.dat").read_bytes())
    (downloads / "NR_01.hea").write_text("my own header")
    workflow(tmp_path, STORE)
    assert (downloads / "NR_01.hea").read_bytes() == (source / "NR_01.hea").read_bytes()
    assert "Nothing to be done" in workflow(tmp_path, STORE)
    workflow(tmp_path, STORE, "--delete-all-output")
    assert {path.name for path in downloads.glob("NR*")} == {"NR_01.dat", "NR_01.kept.hea"}
    assert (downloads / "NR_01.kept.hea").read_text() == "my own header"
