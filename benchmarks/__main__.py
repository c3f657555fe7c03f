"""Run the named benchmarks and print them; with no name, run all and record them in the book."""

import importlib
import sys

from benchmarks.harness import Result

NAMES = ["dangl_zechner", "huang_ju_ouyang", "gruene_semmler_bernard", "firms"]

for name in sys.argv[1:] or NAMES:
    result: Result
    for result in importlib.import_module(f"benchmarks.{name}").measure():
        print(result, flush=True)
