"""One job of the workflow: `python -m fhrpipe.study.job MODULE:FUNCTION LOG OUTPUT ...`.

Its inputs and settings are too long for a command line, and come as JSON on standard input.
`study.jobs.Jobs.specification` writes that.
"""

import os
import sys

from fhrpipe.study.warm.client import hand_over

if __name__ == "__main__":
    _specification = sys.stdin.buffer.read()
    if (_status := hand_over(_specification, sys.argv[1:])) is not None:
        os._exit(_status)

    import json

    from fhrpipe.core import process
    from fhrpipe.study import execution

    process.exit_quickly(execution.main(json.loads(_specification), sys.argv[1:]))
