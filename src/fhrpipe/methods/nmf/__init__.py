"""Source-filter factorisation of the spectrogram (Dia et al. 2022), one module a stage."""
