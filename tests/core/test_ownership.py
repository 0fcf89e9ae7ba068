import hashlib

import pytest

from fhrpipe.core.errors import InputError
from fhrpipe.core.ownership import FileState, Ownership


@pytest.fixture
def ownership(tmp_path):
    for name in ("ours", "edited", "old", "foreign", "input"):
        (tmp_path / f"{name}.csv").write_text(name)
    (tmp_path / "link.csv").symlink_to("ours.csv")
    sums = {name: hashlib.sha256(name.encode()).hexdigest() for name in ("ours", "input")}
    written = sums | {"edited": sums["ours"], "link": sums["ours"], "old": None}
    paths = {tmp_path / f"{name}.csv": sha256 for name, sha256 in written.items()}
    return Ownership(paths, [tmp_path / "input.csv"])


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("ours", FileState.OURS),
        ("edited", FileState.EDITED),
        ("old", FileState.EDITED),
        ("foreign", FileState.FOREIGN),
        ("link", FileState.FOREIGN),
        ("input", FileState.INPUT),
        ("none", FileState.ABSENT),
    ],
)
def test_whose_file_it_is(ownership, tmp_path, name, state):
    assert ownership.state(tmp_path / f"{name}.csv") is state


def test_only_our_unchanged_file_is_deleted(ownership, tmp_path):
    (tmp_path / "edited.kept.csv").write_text("an earlier edit")
    for name in ("ours", "edited", "foreign"):
        ownership.clear(tmp_path / f"{name}.csv")
    assert not list(tmp_path.glob("ours*"))
    assert (tmp_path / "edited.kept.csv").read_text() == "an earlier edit"
    assert (tmp_path / "edited.kept-2.csv").read_text() == "edited"
    assert (tmp_path / "foreign.kept.csv").read_text() == "foreign"
    assert len(ownership.notes()) == 2


def test_an_input_stays_as_does_the_folder_that_holds_it(ownership, tmp_path):
    for path in (tmp_path / "input.csv", tmp_path):
        with pytest.raises(InputError, match="is an input"):
            ownership.clear(path)
    assert (tmp_path / "input.csv").read_text() == "input"


@pytest.mark.parametrize(("content", "kept"), [("old", []), ("new", ["old"])])
def test_a_replaced_file_is_kept_unless_the_new_one_equals_it(ownership, tmp_path, content, kept):
    (tmp_path / "staged").write_text(content)
    ownership.replace(tmp_path / "staged", tmp_path / "old.csv")
    assert (tmp_path / "old.csv").read_text() == content
    assert [path.read_text() for path in tmp_path.glob("old.kept*")] == kept
