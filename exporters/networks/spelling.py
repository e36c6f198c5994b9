"""Spell a network's names and labels so that other programs can read them, and people too.

Most formats take only identifiers, so "flow > 5%" is written as flow_gt_5_pct. The true text goes
into properties, from which etbridge restores it; see `bayes/network/properties.py`.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple

from etbridge.bayes.network import properties as keys
from etbridge.bayes.network.net import Net
from etbridge.bayes.network.properties import pair_properties, text_properties
from etbridge.engine.bdd.program import Floats
from etbridge.support.escapes import ascii_word, unescape, xml_text

_KEYWORDS = {
    *("network", "variable", "probability", "property", "type", "discrete", "default", "table"),
    *("net", "node", "potential", "decision", "utility", "continuous", "function", "class"),
    *("states", "data", "label", "name", "instance", "temporal"),
}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_SIGNS = {"<": " lt ", ">": " gt ", "≤": " le ", "≥": " ge ", "%": " pct ", "+": " plus "}
_SPELT = str.maketrans(_LETTERS | _SIGNS)
_NOT_SYNTAX = str.maketrans('"\\;={}', "'/,:()")
_MAX_LABEL = 1000  # characters shown, to spare other readers; a property has the whole label


class Node(NamedTuple):
    """A variable with its name, states, parents and label spelt as they are written to a file."""

    name: str
    states: list[str]
    parents: list[str]
    table: Floats
    label: str
    properties: dict[str, str]


class SpeltNetwork(NamedTuple):
    """A network spelt as it is written to a file. `nodes` is keyed by the true names."""

    name: str
    nodes: dict[str, Node]
    properties: dict[str, str]


def spelt(net: Net, shown: Callable[[str], str], *, free: bool = False) -> SpeltNetwork:
    """Spell a network for a file: names and states become identifiers, unless they are `free`.

    `free` is for a format that takes any text as a name. `shown` makes a label fit for the format.
    """
    ids = {name: xml_text(name) for name in net.variables} if free else identifiers(net.variables)
    nodes = {}
    for name, (states, parents, table, _) in net.variables.items():
        words = identifiers(states)
        label = net.labels.get(name, "")
        text = shown(label or name)
        read_back = "" if text in (name, ids[name]) else text
        # Free states get their pairs too, since pgmpy makes identifiers of them when it saves.
        properties = {
            **_true_names(keys.NAME, {name: ids[name]}),
            **_true_names(keys.STATES, words),
            **pair_properties(keys.LABEL, [(text, label)] * (read_back != label)),
        }
        spelt_states = [xml_text(state) if free else words[state] for state in states]
        nodes[name] = Node(
            ids[name], spelt_states, [ids[p] for p in parents], table, text, properties
        )
    name = net.name or "unnamed"
    # pgmpy would begin a block of BIF at either word.
    title = re.sub("variable|probability", _capital, identifiers([name])[name])
    title = xml_text(name) if free else title
    properties = {keys.FORMAT: str(keys.VERSION), **_true_names(keys.NAME, {name: title})}
    return SpeltNetwork(title, nodes, properties | text_properties(keys.ORIGIN, net.origin))


def _true_names(key: str, words: dict[str, str]) -> dict[str, str]:
    """Return properties with the true names that their spellings in `words` would lose."""
    return pair_properties(key, ((w, name) for name, w in words.items() if unescape(w) != name))


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """Spell names as identifiers that differ in more than case, since some readers ignore it."""
    words = {name: _identifier(name) for name in names}
    taken = set()
    numbers = {word.lower(): count(2) for word in words.values()}
    for name in sorted(words, key=lambda name: words[name] != name):
        stem = word = words[name]
        while word.lower() in taken or (word != stem and word.lower() in numbers):
            word = f"{stem.rstrip('_')}_{next(numbers[stem.lower()])}"
        words[name] = word
        taken.add(word.lower())
    return words


def _identifier(name: str) -> str:
    """Return a readable ASCII identifier for a name, which is no keyword of BIF or NET."""
    text = re.sub(r"^-(?=\.?\d)", "minus ", name.replace("<=", "≤").replace(">=", "≥"))
    text = unicodedata.normalize("NFKD", text.translate(_SPELT))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    letters = [letter.isascii() for letter in text if letter.isalpha()]
    if 2 * sum(letters) < len(letters):  # another script, of which nothing would be left
        return ascii_word(name)
    word = "_".join(re.findall(r"\w+", text, re.ASCII))
    word = word if word[:1].isalpha() else f"x{word}"
    # pgmpy finds "table1" in BIF and "node a" in NET also within and between names.
    word = re.sub("(table|default)(?=[0-9eE])", _capital, word)
    return f"{word}_" if word.lower() in _KEYWORDS or word.endswith("node") else word


def _capital(match: re.Match[str]) -> str:
    return match[0].capitalize()


def one_line(label: str) -> str:
    """Return a label as printable text on one line."""
    return " ".join("".join(c if c.isprintable() else " " for c in label[:_MAX_LABEL]).split())


def without_syntax(label: str) -> str:
    """Return a one-line label with nothing that pgmpy, which ignores quotes, takes for syntax."""
    text = re.sub(r"/(?=[/*])", "/ ", one_line(label).translate(_NOT_SYNTAX))
    return re.sub(r"(?<=node) |(?<=potential) ?(?=\()", "\N{NO-BREAK SPACE}", text)
