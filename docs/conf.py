"""Sphinx's settings for the manual. `make docs` builds it."""

import re
import sys
from unittest.mock import MagicMock

import sqic_py

project = "sqic-py"
release = sqic_py.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# The .md pages are plain Markdown. Only the front page uses the directives of MyST.
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
# Headings get the anchors that GitHub gives them, so one link works in the repository and on the site.
myst_heading_anchors = 4
# Indented blocks hold formulas and commands. Python blocks name their language.
highlight_language = "text"

# Docstrings put single backticks round the names of arguments.
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
# The site builds without the optional libraries.
autodoc_mock_imports = ["casadi", "cvxopt", "cvxpy", "jax", "linopy", "pulp", "pyomo", "qpsolvers"]
# The annotations of the layer use `torch.Tensor | None`, which autodoc's own mocks cannot evaluate.
sys.modules["torch"] = MagicMock()
napoleon_google_docstring = False
# Docstrings describe several names in one entry, as in "l, u". These two settings keep such an entry whole.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
toc_object_entries_show_parents = "hide"

# Users receive these and never construct them, so their constructors are not public.
RETURNED_ONLY = {"sqic_py.Conflict", "sqic_py.Gradients", "sqic_py.Path", "sqic_py.compat.casadi.OptiSol"}


def rebase_links(app, path, parent, content):
    """The README is the front page, and its links start one folder above this one."""
    if path.name == "README.md":
        content[0] = re.sub(r"\]\((?!\w+:|#)", "](../", content[0]).replace("](../docs/", "](")


def tidy_signature(app, kind, name, member, options, signature, returns):
    if name in RETURNED_ONLY:
        return "", None
    return signature and signature.replace("=Ellipsis", "=..."), returns


def skip_tuple_field(app, kind, name, member, skip, options):
    """The fields of a named tuple stand in its signature, and their own docstrings say nothing."""
    return True if str(member.__doc__).startswith("Alias for field number") else None


def setup(app):
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("autodoc-skip-member", skip_tuple_field)
    app.connect("include-read", rebase_links)
