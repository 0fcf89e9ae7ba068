import numpy as np
import pytest

from fhrpipe.io.references.kinds import is_trace
from fhrpipe.io.signals.header_values import header_values


def rows(form, count=400):
    return "".join(form.format(k=k, t=k * 0.43, v=140 + k % 7) + "\n" for k in range(count))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time_s,fhr_bpm,toco\n" + rows("{t:.2f},{v},10"), True),
        ("# exported from the ECG lab\nTime;FHR\n" + rows("{k};{v}"), True),
        (rows("{t:.3f}"), True),
        ("time_s,confidence\n" + rows("{t:.3f},0.9"), True),
        ("time_s,abd1,fhr_bpm\n" + rows("{t:.2f},{v},140"), False),
        ("# FHR about 140 bpm\ntime,a,b\n" + rows("{t:.2f},{v},1"), False),
        ("time,a,b,beat\n" + rows("{t:.2f},{v},1,0"), False),
        (rows("{v}"), False),
        (rows("{t:.2f},{v}"), False),
        ("recording,fhr\n" + rows("p{k},{v}"), False),
        ("record,start_s,end_s\n" + rows("1002,{t:.1f},{v}"), False),
        ("", False),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_table_is_a_trace_only_if_it_says_so_or_lists_beats(tmp_path, text, expected):
    (tmp_path / "a.csv").write_text(text)
    assert is_trace(tmp_path / "a.csv") is expected


@pytest.mark.parametrize(("ecg_hz", "expected"), [(None, True), (250, False)])
def test_an_edf_with_an_ecg_beside_its_rate_is_an_ecg(tmp_path, ecg_hz, expected):
    import edfio

    signals = [edfio.EdfSignal(np.linspace(130, 150, 40), 4, label="FHR")]
    signals += [edfio.EdfSignal(np.arange(2500.0), ecg_hz, label="abd")] if ecg_hz else []
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert is_trace(tmp_path / "a.edf") is expected


def test_real_files(data):
    traces = ["ctg/ctu-uhb/1001.hea", "ctg/fhrma/train01.fhr", "cinc2013-csv/a01.fqrs.txt"]
    others = ["tpehgt/tpehgt_p001.hea", "adfecgdb/r01.edf", "cinc2013-csv/a01.csv"]
    assert [name for name in traces + others if is_trace(data / name)] == traces
    found = header_values(data / traces[0])
    assert (found["pH"], found["BE"], found["Gest. weeks"]) == ("7.14", "-10.5", "37")
    assert header_values(data / "nifecgdb/ecgca410.edf") == {"gestation_weeks": "24.29"}


def test_a_header_gives_its_values_and_nothing_that_names_a_person(tmp_path):
    comments = [
        *["pH  7.2", "Weeks: 24+2", "<age>: 31 <sex>: F", "Outcome Preterm"],
        *["Name: Doe", "dbID 974204", "Patient no.  12", "Date of birth: 1990"],
        *["FHR=12", "Weight 2100", "Weight 2350", "recorded at home", "--- Outcome measures"],
    ]
    lines = ["a 1 4 40", "a.dat 16 100/bpm 12 0 0 0 0 FHR", *(f"# {each}" for each in comments)]
    (tmp_path / "a.hea").write_text("\n".join(lines))
    expected = {"pH": "7.2", "Weeks": "24+2", "age": "31", "sex": "F", "Outcome": "Preterm"}
    assert header_values(tmp_path / "a.hea") == expected
