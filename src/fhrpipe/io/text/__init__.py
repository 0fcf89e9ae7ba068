"""Text files and streams: their encodings, cells, tables and time axes."""
