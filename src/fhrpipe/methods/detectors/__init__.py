"""The beat detectors that `track` and `nmf` are compared with."""
