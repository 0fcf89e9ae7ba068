import numpy as np
import pytest

from fhrpipe.dsp.runs import long_runs, mask_of_runs, merge_runs, runs, runs_containing


def mask(text):
    return np.array([each == "#" for each in text], bool)


def drawn(values):
    return "".join("#" if each else "." for each in values)


@pytest.mark.parametrize(
    ("text", "starts", "stops"),
    [("", [], []), ("..", [], []), ("##", [0], [2]), ("#..##.#", [0, 3, 6], [1, 5, 7])],
)
def test_runs_and_their_mask(text, starts, stops):
    found = runs(mask(text))
    assert [each.tolist() for each in found] == [starts, stops]
    assert drawn(mask_of_runs(*found, len(text))) == text


def test_a_change_of_code_starts_a_new_run():
    found = runs(np.array([2, 2, 255, 0, 0, 1, 1], np.uint8))
    assert [each.tolist() for each in found] == [[0, 2, 5], [2, 3, 7]]


def test_runs_are_kept_by_length_or_by_a_seed():
    assert drawn(long_runs(mask("#.##.###"), 2)) == "..##.###"
    assert drawn(runs_containing(mask("#.##.###"), mask(".#.#...."))) == "..##...."


def test_only_near_runs_are_joined_and_only_across_what_is_allowed():
    some = mask(".#..#..#...#.")
    assert drawn(merge_runs(some, 3)) == ".#######...#."
    assert drawn(merge_runs(some, 3, across=mask("#.##.#..###.#"))) == ".####..#...#."
