"""The manual's way from a new swarm to an article, exactly as it is printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

from commands import ROOT, program, write


def test_the_manuals_article_compiles_with_everything_inside_its_margins(here):
    program("pdflatex")
    page, script = (ROOT / "docs/paper.md").read_text(), ""
    for language, name, text in re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', page, re.S):
        if name:
            write(name, text)
        elif language == "sh":
            script += text
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    keys = {"env": os.environ | {"PATH": path}, "stdin": subprocess.DEVNULL, "text": True}
    result = subprocess.run(["bash", "-euc", script], capture_output=True, **keys)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr
    log = Path("article.log").read_text(errors="replace")
    assert "undefined" not in log and not re.search(r"Overfull \\hbox \(\d\d", log)
    assert "The results of minion_LSHADE and minion_jSO were imported" in Path(
        "study/report.md"
    ).read_text().replace("\\", "").replace(
        "minion_jSO and minion_LSHADE", "minion_LSHADE and minion_jSO"
    )
    for figure in Path("study/figures").rglob("*.pdf"):
        content = figure.read_bytes()
        assert b"/Type3" not in content and b"/FontFile2" in content, figure
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) <= 3.5 * 72, figure
