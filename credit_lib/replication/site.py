"""Writing out the book's sources and building its site."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
# A wheel carries the sources. An editable install finds them beside the package.
SOURCES = PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parent


def check_tools() -> None:
    """Raise ValueError unless the `book` extra is installed."""
    for module in ("jupyter_book", "ipykernel", "sphinx-mathjax-offline"):
        if importlib.util.find_spec(module) is None:
            raise ValueError(
                f"building the book needs {module}: install credit-lib again with its book extra, "
                'as in pip install ".[book]"'
            )


def write_sources(folder: Path) -> None:
    """Copy the book's sources into a folder that is new or empty."""
    if folder.is_symlink() or (folder.exists() and (folder.is_file() or any(folder.iterdir()))):
        raise ValueError(f"{folder} already exists; name a new folder, so that nothing is lost")
    shutil.copytree(SOURCES / "book", folder / "book", ignore=shutil.ignore_patterns(".*", "__*"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copyfile(SOURCES / name, folder / name)


def build(folder: Path) -> Path:
    """Execute every chapter and build the site, with warnings as errors. Returns its front page."""
    output = folder.resolve() / "_build"
    # Sphinx would skip a chapter whose text is unchanged, though the library may have changed.
    for stale in (".doctrees", "html", "jupyter_execute"):
        shutil.rmtree(output / stale, ignore_errors=True)
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["--quiet", "--warningiserror", "--keep-going"]
    if subprocess.run([*jupyter_book, "build", *options, "."], cwd=folder).returncode:
        raise ValueError("the book did not build; the messages above say why")
    return output / "html" / "index.html"


if __name__ == "__main__":
    try:
        print(f"The site is at {build(Path.cwd()).as_uri()}")
    except ValueError as error:
        sys.exit(str(error))
