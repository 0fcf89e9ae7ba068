"""Read users' recordings, references and sample sheets, and write signals and results."""
