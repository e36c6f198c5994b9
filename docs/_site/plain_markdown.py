"""A Sphinx extension that makes a site of pages in plain Markdown, which also read well on GitHub.

The lists of index.md become the navigation, a code block's file name becomes its caption, and
formulas become MathML, which a browser shows without a network.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import etbridge

NAMED_BLOCK = re.compile(r"(?m)^```(\w+) (\S+)\n")

# Pages that only the site has, each listed in index.md after the page that gives its overview.
GENERATED_AFTER = {
    "commands.md": "- [Every command and option](generated/options.md): what `--help` prints.\n",
    "api.md": "- [Every function and class](generated/functions.rst): parameters and examples.\n",
}


def _captioned(block: re.Match[str]) -> str:
    language, name = block.groups()
    if name == "output":
        return "```{code-block} text\n:class: output\n\n"
    lexer = "text" if language == "csv" else language
    return f'```{{code-block}} {lexer}\n:caption: "`{name}`"\n\n'


def _with_navigation(index: str) -> str:
    """Return index.md with a table of contents for the sidebar, one for each of its sections."""
    for page, entry in GENERATED_AFTER.items():
        index = re.sub(rf"(?m)^- \[.*\]\({page}\).*\n", rf"\g<0>{entry}", index)
    for section in index.split("\n## ")[1:]:
        caption = section.splitlines()[0]
        links = re.findall(r"(?m)^- \[(.*?)\]\((.*?)\)", section)
        entries = "".join(f"{title} <{page}>\n" for title, page in links)
        index += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
    return index


def _with_links_to_functions(page: str) -> str:
    """Return a page whose table of functions links each name to its docstring."""
    link_or_name = re.compile(rf"\[[^\]]*\]\([^)]*\)|`({'|'.join(etbridge.__all__)})`")

    def linked(found: re.Match[str]) -> str:
        return f"{{py:obj}}`~etbridge.{found[1]}`" if found[1] else found[0]

    before, heading, rest = page.partition("\n## Results")  # later tables name keys of results
    return (
        re.sub(r"(?m)^\|.*", lambda row: link_or_name.sub(linked, row[0]), before) + heading + rest
    )


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    text = NAMED_BLOCK.sub(_captioned, source[0])
    text = re.sub(r"\]\(\.\./([A-Z]+\.md)", r"](generated/\1", text)  # the top-level pages
    if name == "index":
        text = _with_navigation(text)
    elif name == "api":
        text = _with_links_to_functions(text)
    source[0] = text


def _write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", adapt_page)
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
    return {"parallel_read_safe": True}
