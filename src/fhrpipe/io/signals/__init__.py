"""Recordings of ECG leads, read from any format and written as WFDB or EDF."""
