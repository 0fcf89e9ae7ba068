"""Analysis of a result: scores against a reference, the clinical reading, and beat morphology."""
