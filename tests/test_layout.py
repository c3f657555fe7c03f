import subprocess
import sys

import pytest

PAPERS = {"dangl_zechner", "huang_ju_ouyang", "gruene_semmler_bernard"}


@pytest.mark.parametrize("paper", sorted(PAPERS))
def test_no_model_can_see_a_printed_number_or_another_paper(paper):
    code = f"import sys, credit_lib.{paper}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    forbidden = {f"credit_lib.{name}" for name in PAPERS - {paper} | {"replication"}}
    assert f"credit_lib.{paper}" in loaded
    assert not (forbidden | {"pandas", "matplotlib"}) & set(loaded)
