"""Calibrating many firms: Merton's model alone, and all three models from file to file."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from merton.calibration import jmr_iterative

from benchmarks.harness import Result, command, seconds
from credit_lib import firms, merton


def made_up(count: int) -> pd.DataFrame:
    """Firms that all differ, in their rate too, so that no two can share a solution."""
    rng = np.random.default_rng(0)
    debt = rng.lognormal(7, 1.5, count)
    return pd.DataFrame(
        {
            "name": [f"Firm {i}" for i in range(count)],
            "equity": debt * rng.lognormal(0, 1, count),
            "equity_volatility": rng.uniform(0.15, 0.9, count),
            "debt": debt,
            "rate": rng.uniform(0.01, 0.08, count),
        }
    )


def measure() -> Iterator[Result]:
    table = made_up(10_000)
    inputs = table[["equity", "equity_volatility", "debt", "rate"]].to_numpy()
    rows = inputs.tolist()

    def loop() -> None:
        for equity, volatility, debt, rate in rows:
            jmr_iterative(equity=equity, equity_vol=volatility, debt=debt, rf=rate, T=1.0)

    jmr_iterative(equity=3.0, equity_vol=0.8, debt=10.0, rf=0.05, T=1.0)  # compiles
    firms.assess(table.head())  # compiles

    ours, theirs = seconds(lambda: merton.calibrate(*inputs.T)), seconds(loop, repeats=3)
    yield Result(
        task="Merton calibration of 10,000 firms",
        seconds=ours,
        target="20 times faster than the baseline",
        met=theirs >= 20 * ours,
        baseline="the merton package's jmr_iterative in a loop",
        baseline_seconds=theirs,
    )

    some = table.head(100)
    singly = seconds(lambda: [firms.assess(some.iloc[[i]]) for i in range(len(some))], repeats=1)
    together = seconds(lambda: firms.assess(table), repeats=3)
    yield Result(
        task="All three models for 10,000 firms",
        seconds=together,
        target="10 s",
        met=together <= 10,
        baseline="one firm at a time, scaled up from 100 firms",
        baseline_seconds=singly * len(table) / len(some),
    )

    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "firms.csv"), Path(folder, "out.csv")
        made_up(100_000).to_csv(source, index=False)
        time, megabytes = command(
            sys.executable, "-m", "credit_lib.cli", "assess", str(source), "-o", str(output)
        )
    yield Result(
        task="credit-lib assess for 100,000 firms, from file to file",
        seconds=time,
        megabytes=megabytes,
        target="100 s and 1 GB",
        met=time <= 100 and megabytes <= 1000,
        baseline="ten times the time for 10,000 firms",
        baseline_seconds=10 * together,
    )
