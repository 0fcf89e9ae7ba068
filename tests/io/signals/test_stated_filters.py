import gzip

import edfio
import numpy as np
import pytest

import fhrpipe
from fhrpipe.core.model import Filters
from fhrpipe.io.signals.stated_filters import parse_filters, stated_filters


@pytest.mark.parametrize(
    ("text", "filters"),
    [
        ("HP:0.01Hz LP:100Hz NF:50Hz", (0.01, 100, 50)),
        ("LP:150Hz, CombF:50Hz", (0, 150, 50)),
        ("HP: 0,5 Hz; LP: 1.5kHz; N:60", (0.5, 1500, 60)),
        ("HP:DC LP:0Hz Notch:off", (0, 0, 0)),
        ("HP:0.1s", (1.592, 0, 0)),
        ("Band-pass filter 3-35 Hz", (3, 35, 0)),
        ("highpass=1Hz LPF 70Hz; HP:2Hz LP:100Hz", (2, 70, 0)),
        ("0.5Hz highpass 100Hz lowpass", (0.5, 100, 0)),
        ("0.5 Hz high-pass, 35 Hz low-pass", (0.5, 35, 0)),
        ("0,5 Hz high-pass 2nd order, 35 Hz low-pass 1000 Hz sampling", (0.5, 35, 0)),
        ("500Hz LP 35Hz HP 0.5Hz notch off", (0.5, 35, 0)),
        ("0.5-35 Hz band-pass, 50 Hz notch", (0.5, 35, 50)),
        ("HP:0.5Hz 50Hz notch", (0.5, 0, 50)),
        ("LP:35Hz notch", (0, 35, 0)),
        ("HP0.5 LP35", (0.5, 35, 0)),
        ("HP:0.5Hz_LP:35Hz", (0.5, 35, 0)),
        ("HP:50mHz", (0.05, 0, 0)),
        ("HP:300ms", (0.531, 0, 0)),
        ("BP:50mHz-1kHz", (0.05, 1000, 0)),
        ("HP:100Hz LP:35Hz N:50/60Hz", (0, 0, 50)),
        ("maternal BP 120-80, sampled at 1000 Hz", (0, 0, 0)),
        ("gain 50, sampled at 1000 Hz", (0, 0, 0)),
    ],
)
def test_filters_as_recorders_write_them(text, filters):
    assert parse_filters(text) == Filters(*filters)


@pytest.mark.parametrize("packed", [False, True])
def test_only_the_abdominal_leads_of_an_edf_file_count(tmp_path, packed):
    samples, path = np.sin(np.arange(3000)), tmp_path / "a.edf"
    stated = {"Toco": "LP:2Hz", "Abdomen_1": "HP:1Hz N:50Hz"}
    signals = [edfio.EdfSignal(samples, 500, label=k, prefiltering=v) for k, v in stated.items()]
    content = edfio.Edf(signals).to_bytes()
    path.write_bytes(gzip.compress(content) if packed else content)
    assert stated_filters(fhrpipe.read(path)) == Filters(1, 0, 50)


def test_the_comments_of_a_wfdb_header(tmp_path):
    (tmp_path / "a.dat").write_bytes(bytes(6000))
    comments = "# BP 120-80\n# Low-pass: 35 Hz\n"
    (tmp_path / "a.hea").write_text(f"a 1 500 3000\na.dat 16 200 16 0 0 0 0 abd1\n{comments}")
    assert stated_filters(fhrpipe.read(tmp_path / "a.hea")) == Filters(lowpass_hz=35)
