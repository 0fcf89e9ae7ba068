"""Screening for damage, mains detection and the filter presets."""
