"""Load a user's Python file as a script: afresh, and able to import the modules in its folder."""

import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType

from fhrpipe.core.errors import InputError


class Script:
    """A user's Python file, which is run when this is made. `module` holds what it defines.

    The modules in its folder are kept apart from those of the rest of the process, so that the
    scripts of two folders may each import their own `helpers.py`.
    """

    def __init__(self, file: Path) -> None:
        if not file.is_file():
            raise InputError(f"{file}: there is no such file")
        self.file = file.resolve()
        name = f"_fhrpipe_script_{zlib.crc32(bytes(self.file)):x}"
        # Dataclasses and type hints look a class's module up in `sys.modules`.
        self.module = sys.modules[name] = ModuleType(name)
        self.module.__file__ = str(self.file)
        self._neighbours = dict[str, ModuleType]()
        invalidate_caches()
        try:
            with self.importing_neighbours():
                code = compile(self.file.read_bytes(), self.file, "exec", dont_inherit=True)
                exec(code, vars(self.module))
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:  # The user's code may raise anything.
            raise InputError(f"{file}: loading it raised {type(error).__name__}: {error}") from None

    @contextmanager
    def importing_neighbours(self) -> Iterator[None]:
        """Let code import the modules in the script's folder, for the length of a `with` block.

        No bytecode is written meanwhile, since it would hide an edit made within the same second.
        """
        folder, dont_write_bytecode = str(self.file.parent), sys.dont_write_bytecode
        imported_elsewhere = self._pop_neighbours()
        sys.modules.update(self._neighbours)
        sys.path.insert(0, folder)
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            sys.dont_write_bytecode = dont_write_bytecode
            if folder in sys.path:
                sys.path.remove(folder)
            self._neighbours = self._pop_neighbours()
            sys.modules.update(imported_elsewhere)

    def _pop_neighbours(self) -> dict[str, ModuleType]:
        """Remove the modules and packages of the script's folder from `sys.modules`."""
        folder = self.file.parent
        stems = {path.stem for path in folder.iterdir()} - {"fhrpipe", "__main__"}
        local = {name for name in stems & sys.modules.keys() if _lies_in(sys.modules[name], folder)}
        names = [name for name in list(sys.modules) if name.partition(".")[0] in local]
        return {name: sys.modules.pop(name) for name in names}


def _lies_in(module: ModuleType, folder: Path) -> bool:
    paths = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    return any(path and Path(path).parent == folder for path in paths)
