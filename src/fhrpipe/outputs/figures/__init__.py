"""The figures of a dataset, one module for each, and the style and panels that they share."""
