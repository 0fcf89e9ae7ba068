"""Settings of the kernel adaptive filter (Dia et al. 2022)."""

from dataclasses import dataclass

from fhrpipe.catalog.params.base import Params, setting


@dataclass(frozen=True, kw_only=True)
class KernelParams(Params):
    """A Gaussian kernel on a moving window of the first thoracic lead."""

    window_s: float = setting(0.9, "Length M of the thoracic window", low=0.02, high=2)
    lookahead_s: float = setting(
        0.06, "Part of that window that lies after the present; 0 in the paper", low=0, high=1
    )
    length_scale: float = setting(
        2.0, "Kernel width λ, in units of a window's typical norm", low=0.1, high=20
    )
    centres: int = setting(200, "Size of the dictionary of windows", low=10, high=1000)
    memory_s: float = setting(30.0, "Time over which the filter forgets", low=5, high=3600)

    def conflicts(self) -> list[str]:
        return [] if self.lookahead_s < self.window_s else ["lookahead_s must be below window_s"]
