"""Runs the code in the README and the docs, each page in an empty folder of its own.

A page's ``python`` blocks share one process, and its ``sh`` blocks run under ``bash -e``, all in the page's order.
Other languages are not run. A comment on the line before a block changes that: ``<!-- file: NAME -->`` writes the block
to a file, and ``<!-- not run: reason -->`` skips it.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import qais_hep

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^(?: *<!-- (?:file: (?P<file>\S+)|(?P<skip>not run: .+)) -->\n+)?"
    r"(?P<fence> *```)(?P<language>\w*)\n(?P<code>(?s:.*?))^(?P=fence)$",
    re.MULTILINE,
)


def program(text, name):
    """One Python program that does all that a page's blocks do. Tracebacks give the page's own line numbers."""
    steps = []
    for block in BLOCK.finditer(text):
        code = textwrap.dedent(block["code"])
        if block["file"]:
            steps.append(f"__import__('pathlib').Path({block['file']!r}).write_text({code!r})")
        elif block["language"] == "python" and not block["skip"]:
            padded = "\n" * text.count("\n", 0, block.start("code")) + code
            steps.append(f"exec(compile({padded!r}, {name!r}, 'exec'))")
        elif block["language"] == "sh" and not block["skip"]:
            steps.append(f"__import__('subprocess').run(['bash', '-e', '-c', {code!r}], check=True)")
    return "\n".join(steps)


def run(text, name, folder):
    (folder / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [sys.executable, "-c", program(text, name)],
        cwd=folder,
        env={**os.environ, "PATH": path, "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path):
    done = run(page.read_text(encoding="utf-8"), str(page), tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_blocks_run_in_order_and_a_failure_names_its_line(tmp_path):
    text = (
        "```python\nx = 1\n```\n<!-- not run: fails -->\n```sh\nfalse\n```\n<!-- file: a.c -->\n```c\n2\n```\n"
        "```sh\ncp a.c b\n```\n```text\nnonsense\n```\n```python\nraise ValueError(x + int(open('b').read()))\n```\n"
    )
    done = run(text, "page.md", tmp_path)
    assert '"page.md", line 19' in done.stderr
    assert "ValueError: 3" in done.stderr


@pytest.mark.parametrize("name", qais_hep.__all__)
def test_every_public_name_imports_and_is_on_the_api_page(name):
    assert getattr(qais_hep, name).__doc__
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
