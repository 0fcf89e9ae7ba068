"""Fetal heart rate by non-negative matrix factorisation of the spectrogram (Dia et al. 2022)."""
