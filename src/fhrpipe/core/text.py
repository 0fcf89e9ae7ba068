"""Escape users' names, so that they stay plain text in CSV, LaTeX, Markdown and figures.

Ordinary names pass unchanged.
"""

import re

FORMULA = r"\s*[=+\-@＝＋－＠]"
"""A regular expression for the first characters that make a spreadsheet evaluate a cell."""

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")
_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|-inf|[-+]", re.ASCII)
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # After a row's \\ they would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
}
_MARKDOWN = re.compile(
    r"[\\`*\[\]|~$]"
    r"|(?<![^\W_])_|_(?![^\W_])"  # Inside a word, an underscore is no markup.
    r"|^#|^[-+](?=[-\s])|(?<=\d)[.)](?= )"
)


def one_line(text: str) -> str:
    """Replace line breaks and other control characters with a space."""
    return _CONTROL.sub(" ", text)


def guarded(text: str, start: str = FORMULA) -> str:
    """Prefix an apostrophe if the text begins with the pattern `start`, as spreadsheets do."""
    return f"'{text}" if re.match(start, text) else text


def csv_cell(text: str) -> str:
    """Return text as a cell that no spreadsheet evaluates. The CSV writer adds any quotes."""
    text = one_line(text)
    return text if _NUMBER.fullmatch(text.strip()) else guarded(text)


def latex_text(text: str) -> str:
    """Escape text for a LaTeX paragraph or table cell."""
    escaped = "".join(_LATEX.get(character, character) for character in one_line(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def markdown_text(text: str) -> str:
    """Escape text for a Markdown paragraph or table cell, so that it holds no HTML or link."""
    escaped = _MARKDOWN.sub(r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def plot_text(text: str) -> str:
    """Escape text for a matplotlib title, label or legend."""
    escaped = one_line(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped  # A legend hides `_name`.
