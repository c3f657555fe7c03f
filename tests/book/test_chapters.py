"""Each chapter, run afresh in an empty folder, gives its stored outputs and its stored data."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "book").glob("*.ipynb"))


@pytest.fixture(scope="module", params=NOTEBOOKS, ids=lambda path: path.stem)
def rerun(request, tmp_path_factory):
    """nbval's run of a chapter, the figures that it wrote and those that are stored."""
    notebook, folder = request.param, tmp_path_factory.mktemp(request.param.stem)
    shutil.copy(notebook, folder)
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--nbval",
        "--nbval-current-env",
        notebook.name,
    ]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return run, folder / "figures" / notebook.stem, ROOT / "figures" / notebook.stem


def test_nbval_finds_the_stored_outputs(rerun):
    run, _, _ = rerun
    assert run.returncode == 0, f"if the change is meant, run make refresh\n{run.stdout[-6000:]}"


def test_every_file_is_written_again_with_the_same_data(rerun):
    _, fresh, stored = rerun
    assert {path.name for path in fresh.iterdir()} == {path.name for path in stored.iterdir()}
    # A default surface is iterated to 1e-6, so rounding can stop it a step sooner or later.
    atol = 2e-6 if stored.name == "gruene_semmler_bernard" else 2e-9
    for path in stored.glob("*.csv"):
        # Numbers are saved to six digits, and the last may round either way on another machine.
        tables = pd.read_csv(fresh / path.name), pd.read_csv(path)
        pd.testing.assert_frame_equal(*tables, rtol=2e-5, atol=atol, obj=path.name)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_cell_is_stored_run_and_none_opts_out_of_nbval(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not any("nbval" in f"{cell.source}{cell.metadata}".lower() for cell in code)
