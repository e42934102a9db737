"""The site: ``sphinx-build -W docs build/html``. Neither the build nor a page needs a network."""

from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

import pdnonpar
from pdnonpar._references import REFERENCES

project = "pdnonpar"
release = pdnonpar.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

# Headings get the anchors that GitHub gives them, so one link serves both.
myst_heading_anchors = 4
# Otherwise quotes and dashes outside code would change as they are shown.
smartquotes = False

# In a docstring, `name` links to that public name, and a link that leads nowhere is a warning.
default_role = "py:obj"
nitpicky = True
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
# The templates list a class's members.
numpydoc_show_class_members = False
# Types link to our own classes only. numpydoc's other links lead to other projects' sites.
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS}
numpydoc_xref_aliases |= {
    name: f"pdnonpar.{name}" for name in pdnonpar.__all__ if name[0].isupper()
}

# The reference ends with the list from which the docstrings and the methods sections cite.
bibliography = Path(__file__).parent / "generated" / "bibliography.txt"
bibliography.parent.mkdir(exist_ok=True)
bibliography.write_text("".join(f"- {text}\n" for text in REFERENCES.values()), encoding="utf-8")

html_theme = "pydata_sphinx_theme"
html_title = f"pdnonpar {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_sourcelink = False
html_show_copyright = False
# The whole manual stands in the side bar, so the top bar lists no pages.
html_theme_options = {"navbar_center": []}
html_sidebars = {"**": ["manual"]}
