"""Settings of the three beat detectors that Dia et al. 2022 compare their method with."""

from dataclasses import dataclass

from fhrpipe.catalog.params.base import Params, setting

_MIN_BANDWIDTH_HZ = 2


@dataclass(frozen=True, kw_only=True)
class DetectorParams(Params):
    """The setting that all three detectors share."""

    refractory_s: float = setting(0.2, "Shortest time between two beats", low=0.1, high=0.5)


def _low_edge(default_hz: float) -> float:
    return setting(default_hz, "Lower edge of the QRS band", low=1, high=60)


def _high_edge(default_hz: float) -> float:
    return setting(default_hz, "Upper edge of the QRS band", low=10, high=120)


@dataclass(frozen=True, kw_only=True)
class _BandParams(DetectorParams):
    """The settings of a detector that first band-passes the signal."""

    low_hz: float
    high_hz: float

    def conflicts(self) -> list[str]:
        if self.high_hz < self.low_hz + _MIN_BANDWIDTH_HZ:
            return [f"high_hz must be {_MIN_BANDWIDTH_HZ} Hz above low_hz"]
        return []


@dataclass(frozen=True, kw_only=True)
class PanTompkinsParams(_BandParams):
    """Band-pass, derivative, square, moving integral and adaptive thresholds."""

    low_hz: float = _low_edge(9.0)
    high_hz: float = _high_edge(27.0)
    integration_s: float = setting(0.08, "Length of the moving integral", low=0.02, high=0.3)


@dataclass(frozen=True, kw_only=True)
class HilbertParams(_BandParams):
    """Peaks of the Hilbert transform of the derivative, with a threshold for each window."""

    low_hz: float = _low_edge(16.0)
    high_hz: float = _high_edge(40.0)
    window_s: float = setting(1.0, "Stretch that shares one threshold", low=0.5, high=30)


@dataclass(frozen=True, kw_only=True)
class WaveletParams(DetectorParams):
    """Peaks of the product of two wavelet details, with one threshold for the whole block."""

    scale_s: float = setting(
        0.016, "Span of the finer Haar wavelet; the other is twice as long", low=0.008, high=0.1
    )
    threshold: float = setting(0.01, "Threshold, as a fraction of the maximum", low=1e-4, high=1)
