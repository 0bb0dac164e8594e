"""Stop a browser breaking a line before punctuation, a per cent sign or a figure's number."""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

TIGHT_SPACE = re.compile(r" (?=%)|(?<=Fig\.) (?=\d)")


def bind(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    for text in list(doctree.findall(nodes.Text)):
        is_code = isinstance(
            text.parent, nodes.FixedTextElement | nodes.literal | nodes.math | nodes.raw
        )
        if not is_code and TIGHT_SPACE.search(text):
            text.parent.replace(text, nodes.Text(TIGHT_SPACE.sub("\N{NO-BREAK SPACE}", text)))
    for formula in list(doctree.findall(nodes.math)):
        parent, at = formula.parent, formula.parent.index(formula)
        after = parent[at + 1] if at + 1 < len(parent) else None
        if isinstance(after, nodes.Text) and after.startswith(tuple(".,;:?)")):
            together = nodes.inline("", "", formula, nodes.Text(after[0]), classes=["unbroken"])
            parent[at : at + 2] = [together, nodes.Text(after[1:])]


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-resolved", bind, priority=900)
    return {"parallel_read_safe": True}
