"""The tables, figures and HTML report that present the results."""
