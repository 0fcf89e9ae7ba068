import numpy as np
from matplotlib.figure import Figure

from fhrpipe.analysis.clinical.reading import analyse_trace
from fhrpipe.core.model import trace_times
from fhrpipe.core.rates import rate_at
from fhrpipe.outputs.figures.rhythm import write_rhythm
from fhrpipe.outputs.report.lines import event_lines, period_lines, reading_lines

BEATS = np.cumsum([0.4] * 800 + [0.26, 0.54] * 40 + [0.4] * 800)
READING = analyse_trace(rate_at(trace_times(BEATS[-1]), BEATS), beats_s=BEATS)


def test_both_panels_put_each_kind_of_beat_at_its_intervals(monkeypatch, tmp_path):
    saved, savefig = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda f, *a, **k: saved.append(f) or savefig(f, *a, **k)
    )
    path = tmp_path / "rhythm.png"
    write_rhythm(READING.rhythm, READING.duration_s, path, "$a^$", simulated=False, start_s=0.3)
    assert saved[0].axes[0].get_xlim()[0] == 0.3 / 60
    tachogram, poincare = ({line.get_label(): line for line in a.lines} for a in saved[0].axes)
    np.testing.assert_allclose(tachogram["Premature (40)"].get_xdata(), BEATS[800:880:2] / 60)
    np.testing.assert_allclose(poincare["After a pause (40)"].get_xydata(), [[260, 540]] * 40)


def test_the_report_states_the_rhythm():
    analysis = READING.to_json()
    assert reading_lines(analysis)["Rhythm"] == "irregular, 2.4 % odd beats"
    assert period_lines(analysis["periods"][0])["Baseline"] == "150 bpm (irregular rhythm)"
    assert [line[2:] for line in event_lines(analysis)] == [["Bigeminy", "150 bpm", "32 s"]]
