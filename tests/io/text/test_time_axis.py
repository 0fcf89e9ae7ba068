"""Clocks and counters are made from known sample numbers, which the axis must give back."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fhrpipe.core.errors import InputError
from fhrpipe.io.text.time_axis import time_axis

UNIX = 1.7e9


def axis(times=None, counter=None, **options):
    columns = np.column_stack([c for c in (times, counter) if c is not None]).astype(float)
    return time_axis(
        Path("a.csv"),
        np.array_split(columns, 3),
        time=None if times is None else 0,
        counters=[] if counter is None else [columns.shape[1] - 1],
        **options,
    )


def without(n, *losses):
    return np.delete(np.arange(n), np.r_[(*losses, np.empty(0, int))])


def stalled(t):
    for start, length in [(3, 0.07), (8, 1.5), (22, 4)]:
        t = np.where((t >= start) & (t < start + length), start + length, t)
    return t


def noise(t):
    return np.random.default_rng(len(t))


def bursts(t, period):
    arrival = (t // period + 1) * period
    return arrival + np.random.default_rng(0).exponential(0.002, 9999)[(t // period).astype(int)]


STAMPS = {
    "exact": lambda t: t,
    "milliseconds": lambda t: t.round(3),
    "fast": lambda t: (t * 0.9987).round(3),
    "jitter": lambda t: t + noise(t).normal(0, 0.003, len(t)),
    "wide jitter": lambda t: t + noise(t).uniform(0, 0.05, len(t)),
    "queued": lambda t: np.maximum.accumulate(t + noise(t).exponential(0.01, len(t))),
    "short bursts": lambda t: bursts(t, 0.04),
    "long bursts": lambda t: bursts(t, 0.5),
    "slow bursts": lambda t: bursts(t, 0.25) * 1.002,
    "dated back": lambda t: t + bursts(t, 0.2) - (t // 0.2 + 1) * 0.2,
    "windows ticks": lambda t: t // 0.015625 * 0.015625,
    "whole seconds": lambda t: t // 1,
    "stalls": stalled,
    "stalls and drift": lambda t: stalled(t) * 0.999,
    "set back": lambda t: t - 0.8 * (t > 7),
    "strays": lambda t: t + 3 * (t == 5) - 2 * (t == 20),
    "once per packet": lambda t: np.where(np.arange(len(t)) % 50, np.nan, t),
    "jitter per packet": lambda t: np.where(
        np.arange(len(t)) % 25, np.nan, t + noise(t).exponential(0.004, len(t))
    ),
}


@pytest.mark.parametrize("fs", [250, 512, 1000])
@pytest.mark.parametrize("kind", STAMPS)
def test_a_computers_stamps_make_no_gap(kind, fs):
    found = axis(UNIX + STAMPS[kind](np.arange(31 * fs - 7) / fs), stated=fs)
    assert (found.fs, len(found.runs)) == (fs, 1)
    assert len(found.notes) <= 1


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("kind", STAMPS)
def test_a_lasting_jump_is_a_gap_of_its_true_length(kind, fs):
    kept = without(40 * fs, np.arange(12 * fs, 17 * fs), np.arange(30 * fs, 31 * fs))
    found = axis(UNIX + STAMPS[kind](kept / fs), fs=fs)
    assert (found.fs, len(found.runs)) == (fs, 3)
    assert_allclose(found.places(), kept, atol=0.01 * fs)
    assert "2 gap(s)" in found.notes[0]


@pytest.mark.parametrize("kind", sorted(STAMPS.keys() - {"set back", "strays"}))
def test_stamps_alone_give_the_rate(kind):
    found = axis(UNIX + STAMPS[kind](np.arange(30_000) / 500))
    assert found.fs == pytest.approx(500, rel=0.0025)
    assert len(found.runs) == 1


@pytest.mark.parametrize("kind", sorted(STAMPS.keys() - {"once per packet", "jitter per packet"}))
def test_stamps_show_the_turns_that_a_counter_misses(kind):
    kept = without(10_000, np.arange(1000, 1003), np.arange(3000, 3000 + 2 * 256 + 40))
    found = axis(UNIX + STAMPS[kind](kept / 250), kept % 256, stated=250)
    assert_array_equal(found.places(), kept)


@pytest.mark.parametrize(
    "count",
    [
        lambda k: k + 1,
        lambda k: k % 16,
        lambda k: k % 100,
        lambda k: k % 200 + 1,
        lambda k: k % 1000,
        lambda k: 2 * k % 256,
        lambda k: (k + 65_536 - 4000) % 65_536,
        lambda k: (k + 61_536) % 65_536 - 32_768,
    ],
)
@pytest.mark.parametrize("losses", [[], [np.arange(10, 7000, 11)], [77, np.arange(3995, 4005)]])
def test_a_counter_shows_each_loss_whatever_it_wraps_at(count, losses):
    kept = without(7500, *losses)
    assert_array_equal(axis(counter=count(kept), stated=250).places(), kept)


@pytest.mark.parametrize("repeated", [True, False])
def test_a_lost_packet_is_as_long_as_the_others(repeated):
    kept = without(7500, np.arange(1000, 1040))
    count = np.where(repeated | (kept % 20 == 0), kept // 20 % 256, np.nan)
    assert_array_equal(axis(counter=count, stated=250).places(), kept)


def test_a_counter_shows_losses_that_made_up_times_hide():
    kept = without(7500, np.arange(10, 7000, 11))
    found = axis(np.arange(len(kept)) / 250, kept % 256)
    assert found.fs == 250
    assert_array_equal(found.places(), kept)


@pytest.mark.parametrize(("fs", "digits"), [(250, 3), (256, 3), (360, 3), (1000, 3), (2048, 6)])
@pytest.mark.parametrize("lost", [np.arange(10, 7000, 11), np.r_[5, 900:903, 4000:5000]])
def test_even_times_show_a_single_lost_row(fs, digits, lost):
    kept = without(7500, lost)
    found = axis((kept / fs).round(digits), unit_s=1, fs=fs)
    assert found.fs == fs
    assert_allclose(found.places(), kept, atol=0 if len(lost) < 1000 else 1)


@pytest.mark.parametrize(("fs", "digits"), [(250, 2), (1200, 3), (2000, 3)])
def test_a_pause_does_not_lower_the_rate_of_a_short_file_with_coarse_times(fs, digits):
    kept = without(17 * fs // 2, np.arange(7 * fs // 3, 7 * fs // 3 + 3 * fs // 2))
    found = axis((kept / fs).round(digits))
    assert found.fs == fs
    assert_array_equal(found.places(), kept)


@pytest.mark.parametrize("fs", [250, 900, 1000])
@pytest.mark.parametrize("every", [11, 50])
def test_times_in_no_unit_that_count_samples_show_regular_losses(fs, every):
    kept = without(7500, np.arange(10, 7490, every))
    if (fs, every) == (900, 11):  # Not milliseconds at 900 Hz, which skip every 10th.
        assert len(axis((np.arange(7500) / 0.9).round(), fs=fs).runs) == 1
    assert_array_equal(axis(kept, fs=fs).places(), kept)


def test_zeros_between_the_stamps_of_packets_are_no_times():
    kept = without(7500, np.arange(1000, 1500))
    assert_array_equal(axis((UNIX + kept / 250) * (kept % 20 == 0)).places(), kept)


def test_packets_lost_all_the_time_are_no_slower_rate():
    kept = np.flatnonzero(np.arange(7500) // 20 % 12 != 5)
    found = axis(UNIX + kept / 250 + noise(kept).uniform(0, 0.004, len(kept)), stated=250)
    assert found.fs == 250
    assert_allclose(found.places(), kept, atol=3)


@pytest.mark.parametrize(
    ("unit_s", "period", "stated_unit"),
    [
        (1e-6, 2**32, False),
        (1e-3, 2**16, True),
        (1e-3, 2**32, True),
        (1e-3, 1000, True),
        (1, 60, True),
        (1, 3600, True),
        (1, 86400, False),
        (1, 2**32 / 1e6, True),
        (1 / 32768, 2**24, False),
    ],
)
@pytest.mark.parametrize("kind", ["exact", "short bursts"])
def test_a_clock_may_wrap(unit_s, period, stated_unit, kind):
    times = ((STAMPS[kind](np.arange(40_000) / 250) - 12.002) / unit_s) % period
    found = axis(times, unit_s=unit_s if stated_unit else None, fs=250)
    assert (found.fs, len(found.runs)) == (250, 1)
    assert "wrap" in found.notes[0]


def test_even_times_outweigh_a_header_and_say_so():
    found = axis(np.arange(7500) / 250, stated=1000)
    assert found.fs == 250
    assert "not the stated 1000 Hz" in found.notes[0]


ROWS = np.arange(15_000)


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"times": np.r_[ROWS, ROWS] / 250}, "goes back"),
        ({"times": ROWS[::-1] / 250}, "goes back"),
        ({"times": np.r_[ROWS[:5000], ROWS[4000:]] / 250}, None),
        ({"times": bursts(ROWS / 500, 0.1)}, "not the stated 250"),
        ({"counter": np.r_[ROWS[:5000], ROWS[4900:]]}, "goes back, to '4900'"),
        ({"counter": np.r_[ROWS[:3000], ROWS[:4567]]}, "goes back, to '0'"),
        ({"counter": np.r_[ROWS[:50], 51, 50, ROWS[52:]] % 256}, "goes back"),
        ({"counter": np.sort(np.r_[ROWS, ROWS[::20]])}, "no row twice"),
    ],
)
def test_what_cannot_be_placed_is_refused_or_said(columns, word):
    if word is None:
        assert "step back by 4 s" in axis(**columns, stated=250).notes[0]
        columns, word = {**columns, "stated": None}, "goes back"
    with pytest.raises(InputError, match=word):
        axis(**{"stated": 250} | columns)
