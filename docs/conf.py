"""Sphinx's settings. The reference comes from the docstrings of the installed package."""

import builtins
from importlib.metadata import version as _version

project = "qttparquet"
release = _version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Links to Python's own manual would need the network.
nitpick_ignore = [("py:exc", name) for name in dir(builtins)]
