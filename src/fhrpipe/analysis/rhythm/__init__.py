"""Rhythm analysis from beat times: premature beats, pauses, and episodes of arrhythmia."""
