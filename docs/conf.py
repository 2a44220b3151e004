"""Sphinx's settings for the site that `make docs` builds. It needs no network and no framework."""

import inspect
import sys
from unittest.mock import MagicMock

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

project = html_title = "nonstat_fast"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
smartquotes = False  # they would turn a flag's two hyphens into a dash, and a prime into a quote
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
html_math_renderer = "mathml"

# _frameworks registers rules with JAX and PyTorch as it is imported, which their mocks cannot take.
autodoc_mock_imports = ["arch", "jax", "numpyro", "torch", "nonstat_fast._frameworks"]
# A mocked decorator would hide the methods that it wraps, so this one returns them as they are.
sys.modules["nonstat_fast._frameworks.xla"] = MagicMock(usual_promotion=lambda: lambda f: f)
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"


def link_to_the_front_page(app, name, source):
    """On the site, the README is a part of index.md."""
    source[0] = source[0].replace("](../README.md", "](index.md")


def own_signature(app, kind, name, value, options, signature, result):
    """A mocked base class would hide the parameters of its subclass."""
    if kind == "class" and signature == "(*args, **kwargs)":
        parameters = list(inspect.signature(value.__init__).parameters.values())[1:]
        bare = [own.replace(annotation=own.empty) for own in parameters]
        return str(inspect.Signature(bare)), result


def write_mathml(translator, node):
    """Browsers typeset MathML themselves, so the formulae show without a network."""
    block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=block)
    # Without a space here, "log k" would read as one word.
    formula = formula.replace("<mo>&ApplyFunction;", '<mo rspace="0.17em">&ApplyFunction;')
    translator.body.append(
        f'<div style="overflow-x: auto; padding: 0.5em 0">{formula}</div>' if block else formula
    )
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("autodoc-process-signature", own_signature, priority=400)
    app.connect("source-read", link_to_the_front_page)
