"""Settings for Sphinx, which builds these pages as a site. CONTRIBUTING.md has the command."""

import sys
from pathlib import Path

import etbridge

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "etbridge"
release = etbridge.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "generated_pages",
    "plain_markdown",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # so that links to headings are those of GitHub
smartquotes_action = "D"  # only dashes: quotes stay as they must be typed

default_role = "py:obj"  # `name` in a docstring links to that function
autodoc_typehints = "none"  # the docstrings give the types in words
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"etbridge {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
