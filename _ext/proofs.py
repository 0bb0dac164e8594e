"""Give each proof on a page a title: a folded one needs it, to have something to click."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

LEAD_IN = "Proof. "  # what sphinx-proof puts before the first word


def add_titles(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    for box in doctree.findall(nodes.admonition):
        first = box.next_node(nodes.Text)
        if "proof" in box["classes"] and first is not None and first.startswith(LEAD_IN.strip()):
            first.parent.replace(first, nodes.Text(first[len(LEAD_IN) :]))
            box.insert(0, nodes.title("", "Proof"))
            box["classes"].append("argument")  # results carry the class "proof" too
            box["ids"] = []  # sphinx-proof gives every proof the same one


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-resolved", add_titles, priority=900)
    return {"parallel_read_safe": True}
