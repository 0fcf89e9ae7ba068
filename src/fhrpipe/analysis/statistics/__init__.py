"""Confidence intervals and limits of agreement."""
