"""Read the two XML formats of Bayesian networks: XMLBIF, and GeNIe's XDSL."""

import re

import numpy as np

from etbridge.bayes.network.net import Net
from etbridge.engine.bdd.program import Floats
from etbridge.errors import InputError, Place, comma_list
from etbridge.plugin import Reading
from etbridge.support.files import decode, read_bytes

from ..xml_file import Element, parse_xml
from .draft import Draft, free_properties, unsupported
from .noisy_max import noisy_max

_REFUSED = {"equation": "continuous", "noisyadder": "noisy-adder"}


def read_xmlbif(reading: Reading) -> Net:
    """Return the network in an XMLBIF file."""
    path, draft = reading.paths[0], Draft(reading)
    root = parse_xml(path, reading)
    for element in root.iter():
        element.tag = str(element.tag).upper()
    if len(root.findall("NETWORK")) != 1:
        raise InputError("expected one <NETWORK>", Place(path, root.sourceline or 0))
    draft.name = (root.findtext("NETWORK/NAME") or "").strip()
    draft.properties = free_properties(_texts(root, "NETWORK/PROPERTY"))
    for element in root.iterfind("NETWORK/VARIABLE"):
        where, name = Place(path, element.sourceline or 0), _one(element, "NAME", path)
        kind = next((v for k, v in element.items() if k.upper() == "TYPE" and v), "nature").lower()
        if kind == "utility":
            draft.utilities[name] = where
        elif kind in ("nature", "chance", "discrete"):
            states = _texts(element, "OUTCOME") or _texts(element, "VALUE")
            draft.variable(name, states, where, free_properties(_texts(element, "PROPERTY")))
        else:
            raise unsupported(name, kind, where)
    for element in [*root.iterfind("NETWORK/DEFINITION"), *root.iterfind("NETWORK/PROBABILITY")]:
        where, name = Place(path, element.sourceline or 0), _one(element, "FOR", path)
        if name not in draft.utilities:
            values = draft.columns(name, _one(element, "TABLE", path).split(), where)
            draft.table(name, _texts(element, "GIVEN"), values, where)
    return draft.finish()


def read_xdsl(reading: Reading) -> Net:
    """Return the network in an XDSL file."""
    path, draft = reading.paths[0], Draft(reading)
    root = parse_xml(path, reading)
    draft.name, draft.properties = root.get("id", ""), _properties(root, "properties/property")
    agrum, reordered = _agrum_mark(root, path), []
    for name, element in _chance_nodes(root, draft, path).items():
        where = Place(path, element.sourceline or 0)
        if len(element.findall("parents")) > 1:
            raise InputError(f'"{name}" has <parents> twice', where)
        parents = (element.findtext("parents") or "").split()
        if agrum and len(parents) > 1 and element.tag != "noisymax":
            parents.reverse()
            reordered.append(name)
            if element.tag == "deterministic":
                cause = f'pyAgrum writes no <deterministic>, so "{name}" may be in another order'
                reading.warn(
                    f"{cause}; it is read with the first parent varying fastest",
                    where,
                    "table-order-assumed",
                )
        draft.table(name, parents, _table(draft, name, parents, element, where), where)
    if reordered:
        reading.note(
            f"the file says that pyAgrum wrote it, so the tables of {comma_list(reordered, 5)} "
            "are read "
            "in its order, with the first parent varying fastest; in GeNIe's order it is the last",
            agrum,
            "table-order-assumed",
        )
    return draft.finish()


def _chance_nodes(root: Element, draft: Draft, path: str) -> dict[str, Element]:
    """Declare the nodes of an XDSL file in the draft, and return the chance nodes by name."""
    for element in [*root.iterfind("dynamic/*[@id]"), *root.iterfind("nodes/*[@dynamic]")]:
        raise unsupported(element.get("id", ""), "dynamic", Place(path, element.sourceline or 0))
    if root.find("dynamic") is not None:
        raise InputError("dynamic networks are not supported", Place(path))
    labels = {
        n.get("id"): n.findtext("name") or "" for n in root.iterfind("extensions/genie//node")
    }
    chance_nodes = {}
    for element in root.iterfind("nodes/*"):
        where, name = Place(path, element.sourceline or 0), element.get("id", "").strip()
        if element.tag in ("utility", "mau"):
            draft.utilities[name] = where
        elif element.tag in ("cpt", "deterministic", "noisymax"):
            states = [state.get("id", "").strip() for state in element.iterfind("state")]
            properties = _properties(element, "property") | {"label": labels.get(name, "")}
            draft.variable(name, states, where, properties)
            chance_nodes[name] = element
        else:
            raise unsupported(name, _REFUSED.get(str(element.tag), str(element.tag)), where)
    return chance_nodes


def _table(draft: Draft, name: str, parents: list[str], element: Element, where: Place) -> Floats:
    """Return the probabilities of an XDSL node: a <cpt>, <deterministic> or <noisymax>."""
    if element.tag == "cpt":
        return draft.columns(name, _one(element, "probabilities", where.file).split(), where)
    if element.tag == "deterministic":
        states = draft.states_of(name, where)
        results = _one(element, "resultingstates", where.file).split()
        if unknown := set(results) - set(states):
            raise InputError(f'"{name}" has no state "{min(unknown)}"', where)
        return np.eye(len(states))[[states.index(result) for result in results]]
    shape = draft.shape(name, parents, where)
    parameters = draft.columns(name, _one(element, "parameters", where.file).split(), where)
    try:
        return noisy_max(shape, " ".join(_texts(element, "strengths")).split(), parameters)
    except InputError as error:
        raise error.at(where, f'variable "{name}"') from None


def _properties(element: Element, path: str) -> dict[str, str]:
    return {each.get("id", ""): (each.text or "").strip() for each in element.iterfind(path)}


def _agrum_mark(root: Element, path: str) -> Place | None:
    """Return where the file names aGrUM as the program that saved it last, or else None."""
    genie = root.find("extensions/genie[@app]")
    if genie is not None:
        named = re.match(r"(?i)\s*(py)?agrum\b", genie.get("app", ""))
        return Place(path, genie.sourceline or 0) if named else None
    head = decode(read_bytes(path), path, "latin-1").partition("<smile")[0]
    comment = re.search(r"(?i)<!--\s*This network was created by (py)?agrum\b", head)
    return Place(path, head.count("\n", 0, comment.start()) + 1) if comment else None


def _texts(element: Element, tag: str) -> list[str]:
    return [(child.text or "").strip() for child in element.iterfind(tag)]


def _one(element: Element, tag: str, path: str) -> str:
    """Return the text of the only child with this tag, or raise InputError."""
    texts = _texts(element, tag)
    if len(texts) != 1 or not texts[0]:
        raise InputError(
            f"<{element.tag!s}> needs one <{tag}>", Place(path, element.sourceline or 0)
        )
    return texts[0]
