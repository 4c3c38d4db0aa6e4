"""Sphinx's settings for the manual. `scripts/docs` builds it."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import pgl

project = "pgl"
release = pgl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_param = False  # Or the words of a shape, such as n_samples, would be taken for links.

html_theme = "furo"
html_title = f"pgl {release}"
html_show_copyright = False
html_math_renderer = "mathml"


def write_formula(translator: HTML5Translator, node: nodes.Element) -> None:
    """Write MathML, which browsers draw without fetching a script."""
    formula = tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block))
    # Chromium leaves no space after a function's name, and the theme would clip tall brackets.
    formula = formula.replace("<mo>&ApplyFunction;</mo>", '<mspace width="0.17em"></mspace>')
    translator.body.append(
        formula.replace('display="block"', 'display="block" style="padding: 0.5em"')
    )
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Register the writer of formulas."""
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
