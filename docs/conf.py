"""The manual as a site: make docs."""

import microdart

project, release = "microdart", microdart.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"  # the docstrings mark code as Markdown does
autodoc_typehints = "none"
html_theme, html_title, html_show_copyright = "furo", f"microdart {release}", False
