"""The samples in the manual run."""

import re
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

from qttparquet._cli import main
from qttparquet._cli.job import request_of
from qttparquet._cli.runfile import RunFile

PAGES = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]


def samples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page, "python")], ids=str)
@pytest.mark.usefixtures("all_cores")
def test_python_samples(page, tmp_path, monkeypatch):
    code = "\n".join(samples(page, "python"))
    shutil.copytree("examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec(compile(code, str(page), "exec"), {})


def test_toml_samples(tmp_path):
    texts = [text for page in PAGES for text in samples(page, "toml")]
    for i, text in enumerate(texts):
        (tmp_path / f"{i}.toml").write_text(text)
    for path in [*tmp_path.iterdir(), *Path("examples").glob("*.toml")]:
        request, written = request_of(RunFile.read(path).build()), tomllib.loads(path.read_text())
        assert (getattr(request.model.U, "U", request.model.U), request.settings.tol) == (
            written["model"]["U"],
            written["solver"]["tol"],
        )


def test_the_reference_is_that_of_the_docstrings():
    script = runpy.run_path("docs/make_reference.py")
    assert script["text"]() == script["PAGE"].read_text(), "run python docs/make_reference.py"


def test_console_samples(capsys):
    ((command, *output),) = (x.splitlines() for page in PAGES for x in samples(page, "console"))
    assert main(command.split()[2:]) == 0
    assert capsys.readouterr().out.splitlines() == output


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    for target in re.findall(r"\]\((?!http)([^)#]+)", prose):
        assert (page.parent / target).exists()
