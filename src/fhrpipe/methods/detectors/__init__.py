"""Classical fetal QRS detectors, with which the methods `track` and `nmf` are compared."""
