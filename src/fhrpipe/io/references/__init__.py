"""Beat labels and heart rate traces, read from files."""
