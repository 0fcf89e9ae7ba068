import numpy as np

import fhrpipe
from fhrpipe.stages.filter import filtered
from fhrpipe.stages.read import as_dataset
from fhrpipe.store.damage import Damage, damaged_stretches


def test_a_gap_astride_two_blocks_is_one_stretch():
    samples = np.random.default_rng(0).normal(size=(2, 250 * 500))
    samples[1, 250 * 390 : 250 * 410] = np.nan
    raw = as_dataset(fhrpipe.from_arrays(samples, 250, thoracic=samples[0]))
    signal = filtered(raw, preset="track", params={}, mains=None)
    assert damaged_stretches(signal) == [Damage("abd2", "missing", 390.0, 410.0)]
