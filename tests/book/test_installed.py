"""The wheel, installed and used outside the checkout."""

import os
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    target = tmp_path_factory.mktemp("installed")
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", target, ROOT]
    subprocess.run(pip, check=True)
    return target


@pytest.fixture
def run(installed, tmp_path):
    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(installed)}
        command = [sys.executable, *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


def test_the_plain_install_is_typed_and_needs_neither_jupyter_nor_sphinx(installed):
    (package,) = distributions(path=[str(installed)])
    plain = " ".join(need for need in package.requires if "extra" not in need)
    assert "numpy" in plain
    assert not any(name in plain for name in ("jupyter", "sphinx", "ipython", "ipykernel", "myst"))
    assert (installed / "credit_lib" / "py.typed").exists()


def test_the_command_assesses_firms(installed, run):
    result = run(installed / "bin" / "credit-lib", "assess", ROOT / "tests/firms/files/clean.csv")
    assert result.returncode == 0, result.stderr
    assert "Textbook Co" in result.stdout


def test_the_wheel_carries_the_whole_book_and_the_printed_numbers(installed, run, tmp_path):
    code = (
        "from pathlib import Path; from credit_lib.replication import site; "
        "site.write_sources(Path('copy')); print(site.SOURCES)"
    )
    assert run("-c", code).stdout.startswith(str(installed))

    def listing(root, folder):
        paths = [path.relative_to(root) for path in (root / folder).rglob("*.*")]
        return {path for path in paths if not any(p.startswith((".", "__")) for p in path.parts)}

    assert listing(tmp_path / "copy", "book") == listing(ROOT, "book")
    printed = "credit_lib/replication/printed"
    assert listing(installed, printed) == listing(ROOT, printed)


def test_the_book_command_overwrites_nothing(installed, run, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "_toc.yml").write_text("mine")
    for taken in ("mine", "mine/_toc.yml"):
        result = run(installed / "bin" / "credit-lib", "book", taken)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert "already exists" in result.stderr
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["mine"]
