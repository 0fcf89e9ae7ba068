"""The folder of a saved result: the one owner of its format."""
