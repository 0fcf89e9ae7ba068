from dataclasses import replace

import numpy as np
import pytest
from outputs.report.cases import OTHER, case_of, steady
from outputs.tables.studies import NMF

from fhrpipe.outputs.report.attention import Alert, Concern, alerts
from fhrpipe.store.damage import Damage

FLAT = steady(100)


@pytest.mark.parametrize(
    ("rate", "others", "expected"),
    [
        (FLAT, {"truth_bpm": FLAT}, []),
        (steady(100, (30, 39, 160)), {"truth_bpm": FLAT}, []),
        (steady(100, (9, 10, 160), (30, 40, 160)), {"truth_bpm": FLAT}, [("Poor score", 30)]),
        (steady(100, (50, 70, np.nan)), {}, []),
        (steady(100, (50, 71, np.nan)), {}, [("Withheld", 50)]),
        (steady(100, (50, 71, np.nan)), {"monitor": True}, [("Signal lost", 50)]),
        (FLAT, {"truth_bpm": steady(100, (10, 30, np.nan))}, []),
        (FLAT, {"truth_bpm": steady(100, (10, 31, np.nan))}, [("Reference lost", 10)]),
        (FLAT, {"damage": [Damage("a", "flat", 0, 4), Damage("b", "flat", 9, 13)]}, []),
        (
            FLAT,
            {"damage": [Damage("a", "flat", 0, 2), Damage("a", "spike", 9, 13)]},
            [("Damage", 9)],
        ),
        (FLAT, {"reference_failure": "no beats"}, [("Bad reference", None)]),
        (FLAT, {"failures": {NMF: "why", OTHER: "why"}}, [("Failed", None)]),
    ],
)
def test_each_reason_and_where_it_points(rate, others, expected):
    assert [(flag.kind, flag.at_s) for flag in alerts(case_of(rate, **others))] == expected


def test_a_trace_that_follows_the_mother():
    case = case_of(steady(100, (40, 70, 100)), maternal_beats_s=np.arange(0, 100, 0.6))
    (flag,) = alerts(case)
    assert (flag.kind, flag.at_s) == ("Rates coincide", pytest.approx(40, abs=3))


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (steady(100, (30, 49, 160)), []),
        (steady(100, (30, 55, 160)), [("Methods disagree", 30)]),
        (steady(100, bpm=150.0), []),
    ],
)
def test_another_method_that_gives_another_rate(other, expected):
    case = case_of(FLAT)
    case.rows.append(replace(case_of(other).main, chain=NMF))
    assert [(flag.kind, flag.at_s) for flag in alerts(case)] == expected


def test_a_flag_of_another_method_leads_to_that_method():
    case = case_of(FLAT)
    case.rows.append(replace(case.main, chain=NMF, analysis={"flags": ["twins"]}))
    assert alerts(case) == [Alert(Concern.FLAGGED, "template + nmf: twins", method=NMF.label)]


def test_a_flag_comes_with_its_own_sentence_alone():
    case = case_of(steady(100, (50, 75, np.nan)))
    analysis = case.main.analysis
    analysis["flags"].insert(0, "twins")
    analysis["warnings"].insert(0, "There are two.")
    assert len(analysis["warnings"]) == 3
    assert alerts(case)[0] == Alert(Concern.FLAGGED, "twins. There are two.")
