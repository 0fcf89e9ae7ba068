"""The causal form of `track`: the same search, on a signal that is still arriving."""
