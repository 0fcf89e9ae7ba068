"""General signal processing on arrays. Nothing here is specific to the ECG."""
