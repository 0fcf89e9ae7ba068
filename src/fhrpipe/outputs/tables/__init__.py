"""The tables of a dataset as CSV, Markdown and LaTeX, and the summaries that they are made from.

A chain is one way from the ECG to a heart rate: a method, with the maternal ECG canceller and the
denoising that precede it. Its picked lead is the one whose result counts: all leads at once, or
else the lead of best signal quality, chosen without the reference.
"""
