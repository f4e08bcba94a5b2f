"""The samples in the manual and in the docstrings run."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

import qttparquet as qp
from qttparquet._cli import main
from qttparquet._cli.runfile import RunFile

PAGES = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]


def samples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page, "python")], ids=str)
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
        assert RunFile.read(path).build().model.beta > 0


def test_console_samples(capsys):
    ((command, *output),) = (x.splitlines() for page in PAGES for x in samples(page, "console"))
    assert main(command.split()[2:]) == 0
    assert capsys.readouterr().out.splitlines() == output


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    for target in re.findall(r"\]\((?!http)([^)#]+)", prose):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("documented", [qp.solve, qp.qtt.QTT, qp.qtt.interpolate, qp.qtt.matmul])
def test_docstring_samples(documented):
    (test, *_) = doctest.DocTestFinder(recurse=False).find(documented)
    assert test.examples
    assert doctest.DocTestRunner().run(test).failed == 0
