"""The tables of a dataset as CSV, Markdown and LaTeX, and the summaries that they are made from."""
