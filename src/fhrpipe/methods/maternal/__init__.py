"""Find the maternal QRS complexes, and model the maternal ECG so that it can be subtracted."""
