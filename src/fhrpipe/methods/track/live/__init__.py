"""The causal form of `track`: the same search, on a signal that is still arriving.

`stream` is the public class. `steps` cuts the samples into steps and emits each result once.
`buffer` filters and stores the last minute. `follower` runs the search on it, when and as deeply as
`schedule` says: `matcher` and `sources` match and subtract known templates at every step, and
`review` learns them again. `confidence` rates the newest beats.

Times are seconds from the stream's first sample, unless they are said to count from a window's.
"""
