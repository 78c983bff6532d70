"""The pages that no other test runs, and the links of all of them."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_python_api_page():
    outcome = doctest.testfile(str(ROOT / "docs" / "python-api.md"), module_relative=False)
    assert outcome.failed == 0 < outcome.attempted


def test_the_readme_shows_what_is_printed():
    transcripts = re.findall(r"^\$ caravel (.*)\n((?:(?!\$|```).*\n)*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert transcripts
    for line, printed in transcripts:
        command = [sys.executable, "-m", "caravel_cli", *shlex.split(line)]
        assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == printed


def test_the_readmes_other_commands_run(tmp_path):
    lines = re.findall(r"^caravel (.*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert lines
    for line in lines:
        command = [sys.executable, "-m", "caravel_cli", *shlex.split(line), "--json"]
        assert json.loads(subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout)["format"] == 1


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]+\.(?:md|png)|LICENSE)(?:#([\w-]+))?\)", page.read_text()):
        assert (page.parent / name).is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]
    assert page.name == "README.md" or f"(docs/{page.name})" in (ROOT / "README.md").read_text()
