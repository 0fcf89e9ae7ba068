"""Confidence intervals, rank correlation and limits of agreement, for repeated measures."""
