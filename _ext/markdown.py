"""A resolved Sphinx doctree as the Markdown that plain JupyterLab understands."""

import base64
import mimetypes
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from docutils import nodes
from sphinx.environment import BuildEnvironment

from _ext.numbers import heading, is_statement, number


@dataclass
class Markdown:
    """Writes the nodes of the page `docname`. Links within the book become their text."""

    env: BuildEnvironment
    docname: str

    def blocks(self, children: Iterable[nodes.Node]) -> str:
        """Write a run of paragraphs, lists, formulas and boxes."""
        return "\n\n".join(filter(None, map(self.block, children)))

    def block(self, node: nodes.Node) -> str:
        """Write one paragraph, list, formula or box."""
        match node:
            case nodes.Invisible() | nodes.raw() | nodes.system_message():
                return ""
            case nodes.title() if isinstance(node.parent, nodes.section):
                return self._section_title(node)
            case nodes.title() | nodes.rubric() | nodes.term():
                return f"**{self.text(node)}**"
            case nodes.math_block():
                digits = number(self.env, self.docname, node) if node.get("label") else ""
                return (
                    f"$${_one_line(node.astext())}" + (rf" \tag{{{digits}}}" * bool(digits)) + "$$"
                )
            case nodes.literal_block() | nodes.doctest_block():
                return fenced(node.astext(), node.get("language", "python"))
            case nodes.bullet_list() | nodes.enumerated_list():
                return self._list(node)
            case nodes.table():
                return self._table(node)
            case nodes.figure():
                return self.blocks(node.children)
            case nodes.caption():
                return self.caption(node.parent)
            case nodes.footnote():
                return f"<sup>{node[0].astext()}</sup> {self.blocks(node.children[1:])}"
            case nodes.transition():
                return "---"
            case nodes.Element() if is_statement(node):
                title = f"**{heading(self.env, self.docname, node)}** {self.text(node[0])}"
                return quoted(f"{title.strip()}\n\n{self.blocks(node.children[1:])}")
            case nodes.admonition() if "proof" in node["classes"]:
                body = self.blocks(child for child in node if not isinstance(child, nodes.title))
                return "*Proof.* " + body.removeprefix("Proof.").lstrip(" ")
            case nodes.admonition() if "dropdown" in node["classes"]:
                return folded(self.text(node[0]), self.blocks(node.children[1:]))
            case nodes.admonition() | nodes.block_quote():
                return quoted(self.blocks(node.children))
            case nodes.Admonition() if type(node).__module__ == nodes.__name__:
                title = f"**{type(node).__name__.title()}**"
                return quoted(f"{title}\n\n{self.blocks(node.children)}")
            case nodes.TextElement() | nodes.image() | nodes.Text():
                return self.inline(node).strip()
        return self.blocks(node.children)

    def caption(self, figure: nodes.Element) -> str:
        """Write the number and caption of a figure, table or listing."""
        captions = [child for child in figure if isinstance(child, nodes.caption | nodes.title)]
        numbered = isinstance(figure, nodes.figure | nodes.table)
        title = heading(self.env, self.docname, figure) if numbered else ""
        return " ".join([f"**{title}**"] * bool(title) + [self.text(c) for c in captions])

    def text(self, node: nodes.Node) -> str:
        """Write the inline children of `node`."""
        return "".join(map(self.inline, node.children)).strip()

    def inline(self, node: nodes.Node) -> str:
        """Write one piece of a sentence."""
        match node:
            case nodes.Text():
                return _escaped(node.astext())
            case nodes.math():
                return f"${_one_line(node.astext())}$"
            case nodes.math_block():
                return f"\n\n{self.block(node)}\n\n"
            case nodes.literal() if "std-numref" not in node["classes"]:
                code = node.astext()
                return f"`` {code} ``" if "`" in code else f"`{code}`"
            case nodes.emphasis():
                return f"*{self.text(node)}*"
            case nodes.strong():
                return f"**{self.text(node)}**"
            case nodes.footnote_reference() | nodes.superscript():
                return f"<sup>{self.text(node)}</sup>"
            case nodes.subscript():
                return f"<sub>{self.text(node)}</sub>"
            case nodes.reference() if re.match("https?:|mailto:", node.get("refuri", "")):
                return f"[{self.text(node)}](<{node['refuri']}>)"
            case nodes.image():
                return f"![{_escaped(node.get('alt', ''))}]({self._embedded(node['uri'])})"
            case nodes.raw():
                return node.astext() if "html" in node["format"] else ""
        return "".join(map(self.inline, node.children))

    def _section_title(self, title: nodes.title) -> str:
        section = title.parent
        depth, ancestor = 0, section
        while isinstance(ancestor, nodes.section):
            depth, ancestor = depth + 1, ancestor.parent
        anchor = "" if depth == 1 else f"#{section['ids'][0]}"
        digits = self.env.toc_secnumbers.get(self.docname, {}).get(anchor) or ()
        prefix = "".join(f"{digit}." for digit in digits)
        return " ".join(filter(None, ["#" * depth, prefix, self.text(title)]))

    def _list(self, node: nodes.Element) -> str:
        items = []
        for count, item in enumerate(node.children, node.get("start", 1)):
            marker = "- " if isinstance(node, nodes.bullet_list) else f"{count}. "
            if node.get("enumtype") == "loweralpha":
                # Markdown has no lettered lists, and the text refers to the items by letter.
                items.append(f"({chr(ord('a') + count - 1)}) {self.blocks(item.children)}")
            else:
                body = textwrap.indent(self.blocks(item.children), " " * len(marker))
                items.append(marker + body.lstrip())
        return "\n\n".join(items)

    def _table(self, table: nodes.table) -> str:
        rows = [
            [_table_entry(self.blocks(entry.children)) for entry in row.children]
            for row in table.findall(nodes.row)
        ]
        if not any(table.findall(nodes.thead)):
            rows.insert(0, [""] * len(rows[0]))
        rows.insert(1, ["---"] * len(rows[0]))
        lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return f"{self.caption(table)}\n\n{lines}".strip()

    def _embedded(self, uri: str) -> str:
        if "://" in uri:
            return uri
        data = base64.b64encode(Path(self.env.srcdir, uri).read_bytes()).decode()
        return f"data:{mimetypes.guess_type(uri)[0]};base64,{data}"


def quoted(text: str) -> str:
    """Set Markdown off with a bar at its side."""
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def folded(title: str, text: str) -> str:
    """Hide Markdown until the reader opens it."""
    return f"<details>\n<summary>{title}</summary>\n\n{text}\n\n</details>"


def fenced(code: str, language: str = "python") -> str:
    """Show code that is to be read, not run."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    language = "python" if language in ("default", "ipython3") else language
    return f"{fence}{language}\n{code.rstrip()}\n{fence}"


def _one_line(formula: str) -> str:
    # JupyterLab lifts formulas out before it reads the Markdown. A quotation's "> " at the start
    # of a second line would become part of the formula.
    return " ".join(re.sub(r"(?<!\\)%.*", "", formula).split())


def _escaped(text: str) -> str:
    text = re.sub(r"([\\`*_~])", r"\\\1", text.replace("\n", " "))
    # In JupyterLab a dollar needs two backslashes: Markdown takes one, and MathJax the other.
    return text.replace("&", "&amp;").replace("<", "&lt;").replace("$", r"\\$")


def _table_entry(text: str) -> str:
    """Leave no bar that would be read as the end of the column."""
    text = re.sub(
        r"\$[^$]+\$", lambda math: math[0].replace(r"\|", r"\Vert{}").replace("|", r"\vert{}"), text
    )
    return " ".join(text.replace("|", r"\|").split())
