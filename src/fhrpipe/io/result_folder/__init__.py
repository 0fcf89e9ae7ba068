"""The folder of a saved result, as `estimate`, `score`, `analyse`, `live` and `save` write it."""
