"""Morphology of the fetal ECG: the average beat, its waves and its intervals."""
