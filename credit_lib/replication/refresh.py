"""Execute notebooks and store their outputs: python -m credit_lib.replication.refresh FILE..."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def refresh(path: Path) -> None:
    """Run a notebook in its own folder, and rewrite it only if every cell runs cleanly."""
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": str(path.parent)}}
    # Where printed text is cut into separate outputs would otherwise depend on the machine's speed.
    NotebookClient(
        notebook, resources=resources, record_timing=False, coalesce_streams=True
    ).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise SystemExit(f"{path} gave a warning, and was left as it was:\n{output.text}")
    # The interpreter's version is not part of a chapter.
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"Running {name}", flush=True)
        refresh(Path(name))
