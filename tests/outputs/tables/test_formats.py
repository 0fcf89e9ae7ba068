import io

import numpy as np
import pandas as pd
import pytest

from fhrpipe.outputs.tables.formats import (
    Column,
    Panel,
    ResultTable,
    latex,
    markdown,
    write_table,
)
from fhrpipe.outputs.wording import number

COLUMNS = [Column("name", "Name"), Column("x", "1−RO", 1, "nmf_a"), Column("none", "Empty", 1)]


def table(rows, **more):
    return ResultTable(title="T", data=rows, panels=[Panel(rows, COLUMNS)], **more)


@pytest.mark.parametrize(
    ("value", "text"), [(-0.04, "0.0"), (-1.26, "−1.3"), (np.nan, "–"), (None, "–")]
)
def test_numbers_are_rounded_for_readers(value, text):
    assert number(value) == text


def test_markdown_has_intervals_and_emphasis_and_no_empty_column():
    rows = pd.DataFrame(
        {"name": ["a", "b"], "x": [1.0, 2.0], "x_bold": [False, True], "none": np.nan}
    ).assign(x_low=[0.5, np.nan], x_high=[1.5, np.nan])
    assert markdown(table(rows)).splitlines()[2:] == [
        "| Name | nmf_a: 1−RO |",
        "| :-- | --: |",
        "| a | 1.0 (0.5, 1.5) |",
        "| b | **2.0** |",
    ]


def test_names_stay_text_in_every_format(tmp_path):
    rows = pd.DataFrame({"name": ["=1+1", "a_b|$c$ 5% <i>\n\\x"], "x": [-1.0, 2.0]})
    write_table(table(rows), *(tmp_path / f"t.{suffix}" for suffix in ("csv", "md", "tex")))
    csv, md, tex = (
        (tmp_path / f"t.{suffix}").read_text(encoding="utf-8") for suffix in ("csv", "md", "tex")
    )
    assert pd.read_csv(io.StringIO(csv)).iloc[0].tolist() == ["'=1+1", -1, False]
    assert r"| a_b\|\$c\$ 5% &lt;i&gt; \\x | 2.0 |" in md
    assert r"a\_b\textbar{}\$c\$ 5\% \textless{}i\textgreater{} \textbackslash{}x & 2.0 \\" in tex
    assert r"\multicolumn{1}{c}{nmf\_a}" in tex
    assert tex.isascii()


@pytest.mark.parametrize("writer", [markdown, latex])
def test_an_empty_table_says_why_and_that_it_is_simulated(writer):
    text = writer(table(pd.DataFrame(), simulated=True, if_empty="No reference."))
    assert "No reference." in text
    assert "(simulated data)" in text
