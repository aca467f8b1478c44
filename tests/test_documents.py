"""The README's examples and the notebooks run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from wismc_dist.market.synthetic import synthetic_stock

ROOT = Path(__file__).parents[1]


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)


@pytest.mark.slow
def test_the_readmes_examples(tmp_path):
    synthetic_stock("SYN", 60).to_csv(tmp_path / "bars.csv", index=False)
    (tmp_path / "book.csv").write_text("symbol,value\nSYN,1000000\n")
    commands = [line for block in blocks("sh") for line in block.splitlines() if line.startswith("wismc ")]
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command in commands:
        subprocess.run(command, shell=True, cwd=tmp_path, env=env, check=True)
    subprocess.run([sys.executable, "-c", "\n".join(blocks("python"))], cwd=tmp_path, check=True)
    assert len(commands) >= 4
    assert {"paths.parquet", "acf.png", "run", "risk"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda file: file.stem)
def test_a_notebook_runs_and_is_small(tmp_path, file):
    (tmp_path / file.name).write_bytes(file.read_bytes())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["jupyter-execute", file.name], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert list(tmp_path.glob("runs/*/report.html"))
    assert file.stat().st_size < 300_000


def test_links_in_the_docs_lead_somewhere():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
