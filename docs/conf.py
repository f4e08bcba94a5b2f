"""Sphinx's settings."""

from importlib.metadata import version as _version

project = "qttparquet"
release = _version(project)
extensions = ["myst_parser"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
