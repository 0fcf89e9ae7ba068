"""The stages of the pipeline: one module for each rule, and the graph that connects them.

A stage wraps the array functions of `methods` or `analysis`. It takes xarray datasets and returns
one, whose signals are computed block by block when they are read.
"""
