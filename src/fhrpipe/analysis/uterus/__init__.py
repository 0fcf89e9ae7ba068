"""Uterine activity, its contractions, and the timing of decelerations relative to them."""
