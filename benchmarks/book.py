"""Time and memory of the README's two commands, after installation and with nothing compiled."""

import os
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Result, command


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as cache:
        cold = os.environ | {"NUMBA_CACHE_DIR": cache}
        time, memory = command(sys.executable, "-m", "credit_lib.replication.site", env=cold)
    yield Result(
        task="`make book`, compilation included",
        seconds=time,
        megabytes=memory,
        target="3 minutes and 2 GB",
        met=time <= 180 and memory < 2000,
    )
    with tempfile.TemporaryDirectory() as cache:
        time, memory = command("make", "test", f"NUMBA_CACHE_DIR={cache}")
    yield Result(
        task="`make test`, compilation included",
        seconds=time,
        megabytes=memory,
        target="8 minutes",
        met=time <= 480,
    )
