"""The samples in the manual and in the docstrings run."""

import doctest
import re
from pathlib import Path

import pytest

import qttparquet as qp
from qttparquet._cli.runfile import RunFile

PAGES = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]


def samples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page, "python")], ids=str)
def test_python_samples(page, tmp_path, monkeypatch):
    code = "\n".join(samples(page, "python"))
    monkeypatch.chdir(tmp_path)
    exec(compile(code, str(page), "exec"), {})


def test_toml_samples(tmp_path):
    texts = [text for page in PAGES for text in samples(page, "toml")]
    for text in texts + [path.read_text() for path in Path("examples").glob("*.toml")]:
        (tmp_path / "run.toml").write_text(text)
        assert RunFile.read(tmp_path / "run.toml").build().model.beta > 0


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
