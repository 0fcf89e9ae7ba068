"""Load into the warm parent what a finished job had to load: its imports and its numba kernels.

A plug-in's are left out, since another package may not survive a fork.
"""

import gc
import pickle
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Any

_OURS = "fhrpipe"
_FORK_SAFE = {
    *(_OURS, "edfio", "fontTools", "h5py", "jinja2", "matplotlib", "numba", "numcodecs", "numpy"),
    *("pandas", "PIL", "plotly", "pywt", "scipy", "seaborn", "wfdb", "xarray", "zarr"),
}


class Preloader:
    """Lives in the parent, which passes each fork's `loaded_since_fork()` to `take_over`."""

    def __init__(self) -> None:
        self._modules = set(sys.modules)
        self._kernels: dict[tuple[str, str], int] = {}

    def loaded_since_fork(self) -> bytes:
        modules = [name for name in sys.modules if name not in self._modules]
        kernels = [
            (*name, kernel.signatures)
            for name, kernel in _kernels().items()
            if len(kernel.signatures) > self._kernels.get(name, 0)
        ]
        return pickle.dumps((modules, kernels)) if modules or kernels else b""

    def take_over(self, loaded: bytes) -> None:
        with suppress(Exception):  # The next job does for itself what is left undone here.
            modules, kernels = pickle.loads(loaded)
            self.import_modules(modules)
            for module, name, signatures in kernels:
                for signature in signatures:
                    getattr(sys.modules[module], name).compile(signature)
        self._kernels = {name: len(kernel.signatures) for name, kernel in _kernels().items()}
        self._freeze()

    def import_modules(self, modules: Iterable[str]) -> None:
        new = [name for name in modules if name not in self._modules]
        self._modules.update(new)
        for name in new:
            if name.partition(".")[0] in _FORK_SAFE and not name.endswith("__main__"):
                with suppress(Exception):  # The job that needs it reports why.
                    import_module(name)
        if new:
            self._freeze()

    def _freeze(self) -> None:
        self._modules.update(sys.modules)
        gc.freeze()  # A fork that looked through these objects would copy every page of them.


def _kernels() -> dict[tuple[str, str], Any]:
    jit = sys.modules.get(f"{_OURS}.dsp.jit")
    return {(each.__module__, each.__name__): each for each in jit.KERNELS} if jit else {}
