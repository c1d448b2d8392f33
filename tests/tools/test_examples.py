"""The examples in the manual run as they are written, on a mesh called model.obj."""

import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import zoo
from fieldlift.cli.arguments import build_parser
from fieldlift.cli.main import main
from fieldlift.core import Guide, face_controls, quadrangulate, retouch, solve
from fieldlift.core.formats import write_mesh

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mesh("model.obj", *zoo.blob())


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", text)


def run_python(page):
    code = "\n".join(blocks(page, "python"))
    assert code, f"{page} has no Python example"
    Path("example.py").write_text(code, encoding="utf-8")
    subprocess.run([sys.executable, "example.py"], check=True, timeout=300)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/formats.md"])
def test_python_examples(page):
    run_python(page)


def test_command_line_examples():
    run_python("docs/command-line.md")
    write_mesh("scan.ply", *zoo.grid())
    lines = "\n".join(blocks("docs/command-line.md", "sh"))
    commands = re.findall(r"(?m)^(?:python -m )?fieldlift (.*)", lines)
    assert len(commands) >= 5
    for command in commands:
        words = shlex.split(command, comments=True)
        assert main(words) == 0, command
        assert Path(words[words.index("-o") + 1]).exists()


@pytest.mark.parametrize("command", ["field", "quads", "quadwild"])
def test_the_manual_names_every_option(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    manual = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    assert len(options) > 10 and options <= set(re.findall(r"--[a-z-]+", manual))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_manual_lead_to_files_and_headings():
    broken = []
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
            target = page.parent / (name or page.name)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name} links to {name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in table] == []


@pytest.mark.parametrize("function", [solve, quadrangulate, retouch, face_controls, Guide])
def test_the_manual_names_every_argument(function):
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs/python.md").read_text(encoding="utf-8")))
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", code))


def test_the_manual_says_what_quadwilds_second_step_needs():
    section = (ROOT / "docs/formats.md").read_text(encoding="utf-8").partition("### QuadWild")[2]
    assert "`config/` folder" in section and "mean edge" in section and "scaleFact" in section
