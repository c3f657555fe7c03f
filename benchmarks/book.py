"""Time and memory of the README's two commands, after installation and with nothing compiled."""

import sys
from collections.abc import Iterator

from benchmarks.harness import Result, command, uncompiled


def measure() -> Iterator[Result]:
    with uncompiled() as cold:
        time, memory = command(sys.executable, "-m", "credit_lib.replication.site", env=cold)
    yield Result(
        task="`make book`, compilation included",
        seconds=time,
        megabytes=memory,
        target="3 minutes and 2 GB",
        met=time <= 180 and memory < 2000,
    )
    with uncompiled() as cold:
        time, memory = command("make", "test", f"NUMBA_CACHE_DIR={cold['NUMBA_CACHE_DIR']}")
    yield Result(
        task="`make test`, compilation included",
        seconds=time,
        megabytes=memory,
        target="8 minutes",
        met=time <= 480,
    )
