"""Settings of the wavelet denoising that may follow any canceller."""

from dataclasses import dataclass
from typing import Literal

from fhrpipe.catalog.params.base import Params, setting


@dataclass(frozen=True, kw_only=True)
class DenoiseParams(Params):
    """Thresholding of the stationary wavelet transform (Baldazzi et al. 2020)."""

    wavelet: Literal["haar", "db2", "db4", "sym4", "coif1"] = setting("haar", "Mother wavelet")
    lowest_hz: float = setting(
        8.0, "Lower edge of the last detail level; 8 Hz is 7 levels at 2048 Hz", low=2, high=60
    )
    threshold: Literal["han", "universal", "minimax"] = setting(
        "han", "Rule for each level's threshold"
    )
    shrink: Literal["hard", "soft"] = setting(
        "hard", "Keep a coefficient above the threshold, or shrink it"
    )
    window_s: float = setting(10.0, "Stretch over which the noise is measured", low=1, high=600)
