"""Hand a job to the warm parent, and wait for its exit status.

This is the process that Snakemake starts for every job, so it imports as little as it can: not even
pathlib, or the socket module around `_socket`.
"""

# ruff: noqa: PTH109, PTH120

import _socket
import marshal
import os
import resource
import sys

from fhrpipe.study.warm import ADDRESS, STARTED


def interpreter() -> list[object]:
    """Return what must be the same for a fork to stand in for this process.

    A cluster's environment modules or a `shell.prefix` may have changed any of it.
    """
    os.umask(mask := os.umask(0o077))
    limits = [resource.getrlimit(kind) for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    libraries = sys.path[1:], os.environ.get("LD_LIBRARY_PATH"), os.path.dirname(__file__)
    return [sys.prefix, sys.version, libraries, mask, limits, os.nice(0), os.sched_getaffinity(0)]


def hand_over(specification: bytes, command_line: list[str]) -> int | None:
    """Return the job's exit status, or None if there is no parent to run it."""
    if not (address := os.environ.get(ADDRESS)):
        return None
    request = marshal.dumps(
        (interpreter(), os.getcwd(), dict(os.environ), specification, command_line)
    )
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (1, 2))
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(address)
        connection.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
        connection.sendall(len(request).to_bytes(8, "big") + request)
        if connection.recv(1) != STARTED:
            return None
    except OSError:
        return None
    try:
        status = int(connection.recv(16))
    except KeyboardInterrupt:
        return 130
    except (OSError, ValueError):
        print("fhrpipe: error: the process that ran this job was killed", file=sys.stderr)
        return 1
    if status < 0:
        print(f"fhrpipe: error: the job was killed by signal {-status}", file=sys.stderr)
    return status if status >= 0 else 128 - status
