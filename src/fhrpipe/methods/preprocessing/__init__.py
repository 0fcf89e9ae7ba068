"""Preprocessing of raw leads: screening for damaged signal, and the filter presets."""
