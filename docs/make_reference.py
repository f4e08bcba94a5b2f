"""Writes python.md from the docstrings. A test fails while that is out of date."""

import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import qttparquet

PAGE = Path(__file__).with_name("python.md")
_HEAD = """\
# Python reference

`docs/make_reference.py` writes this page from the docstrings, and each example runs as a test.
Names that start with an underscore are private. [Accuracy](accuracy.md) defines `tol`,
[Equations](equations.md) the conventions, and
[Files](files.md#vertex-arrays) the layout of a vertex as an array.
"""
_FIRST = ("solve", "Solution")
"""The other results refer to the members of a `Solution`."""


def text() -> str:
    parts, seen = [_HEAD], dict[int, str]()
    for module in (qttparquet, qttparquet.plot, qttparquet.qtt):
        parts += [f"## {module.__name__}\n", *_entries(module, seen)]
    return "\n".join(parts)


def _entries(module: ModuleType, seen: dict[int, str]) -> Iterator[str]:
    for name in sorted(module.__all__, key=lambda x: (x not in _FIRST, x.lower())):
        if not callable(value := getattr(module, name)):
            continue
        yield f"### {name}\n\n{_block(name, value)}"
        shared = []
        for member, own in _members(value) if inspect.isclass(value) else ():
            if seen.setdefault(id(own), name) == name:
                yield f"#### `{name}.{member}`\n\n{_block(member, own)}"
            else:
                shared.append(f"`{seen[id(own)]}.{member}`")
        if shared:
            yield f"`{name}` also has {', '.join(shared)}.\n"


def _members(cls: type) -> Iterator[tuple[str, object]]:
    for name in dir(cls):
        value = inspect.getattr_static(cls, name)
        function = getattr(value, "fget", getattr(value, "__func__", value))
        is_ours = inspect.isfunction(function) and function.__module__.startswith("qttparquet")
        if is_ours and (name == "__call__" or not name.startswith("_")):
            yield name, value if isinstance(value, property) else function


def _block(name: str, value: object) -> str:
    words = inspect.cleandoc(value.__doc__ or "")
    if callable(value) and "\nArgs:" in words:
        shown = [
            x.replace(annotation=x.empty)
            for x in inspect.signature(value).parameters.values()
            if x.name not in ("self", "cls") and not x.name.startswith("_")
        ]
        call = textwrap.fill(f"{name}{inspect.Signature(shown)}", 100, subsequent_indent="    ")
        words = f"{call}\n\n{words}"
    return f"```text\n{words}\n```\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
