"""Parse XML files for all importers, without expanding entities or touching the network.

The parser tolerates what editors leave behind: white space before the XML declaration, and a
declaration of UTF-16 or UTF-32 on a file that was saved in another encoding.
"""

import re

from lxml import etree

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading
from etbridge.support.files import decode, marked_encoding, read_bytes

Element = etree._Element
XINCLUDE = "{http://www.w3.org/2001/XInclude}include"

_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
# Comments, processing instructions and a document type may come before the first element.
_PROLOG = re.compile(r"(?:\s+|<!--.*?-->|<\?.*?\?>)*+(<!DOCTYPE[^\[>]*\[.*?\]\s*>)?", re.DOTALL)


def parse_xml(path: str, reading: Reading) -> Element:
    """Return the root element, without comments and with namespaces stripped from the tags."""
    root, has_namespaces = _parsed(path, reading)
    for element in root.iter() if has_namespaces else ():
        if isinstance(element.tag, str) and element.tag != XINCLUDE:
            element.tag = element.tag.rpartition("}")[2]
    return root


def checked_xml(path: str, reading: Reading) -> str:
    """Return a file as well-formed XML text that declares no entities, for another parser."""
    return etree.tostring(_parsed(path, reading)[0], encoding="unicode")


def _parsed(path: str, reading: Reading) -> tuple[Element, bool]:
    """Return a file's root element, and whether the file may use namespaces."""
    data = read_bytes(path)
    declared = _DECLARATION.match(data)
    encoding = reading.encoding or (declared[1].decode() if declared else None)
    if encoding and re.fullmatch("(?i)utf-?(16|32).*", encoding) and not marked_encoding(data):
        encoding = None  # saved again by an editor, under its old declaration
    text = decode(data, path, encoding) if encoding else reading.text(path)
    prolog = _PROLOG.match(text)
    if prolog and "<!ENTITY" in (prolog[1] or ""):
        where = Place(path, text.count("\n", 0, text.index("<!ENTITY")) + 1)
        raise InputError(
            'entities are not expanded; write the text, or use <include file="">', where
        )
    # Blanking the declaration allows white space before it and keeps the line numbers.
    if start := re.match(r"\s*<\?xml\s.*?\?>", text, flags=re.DOTALL):
        text = "\n" * start[0].count("\n") + text[start.end() :]
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=text.count("\n") < 65535,  # past that, line numbers come from the text
        collect_ids=False,
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", error.msg)
        if "depth" in cause.lower():
            cause = "elements are nested more than 2,048 deep; use named branches or gates"
        raise InputError(f"not well-formed XML: {cause}", Place(path, error.lineno or 0)) from None
    for entry in parser.error_log:
        if "ENTITY" in entry.type_name:
            raise InputError(f"entities are not expanded: {entry.message}", Place(path, entry.line))
    return root, "xmlns" in text
