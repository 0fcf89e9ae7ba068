"""The clinical reading of a fetal heart rate trace: baseline, events, variability, patterns."""
