"""Read the probabilities in an XML report of the solver SCRAM, for `compare`."""

import re

from etbridge.errors import InputError, Place
from etbridge.plugin import Importer, Reading
from etbridge.results.reported import Reported, slack_of
from etbridge.text.numbers import parse_number

# SCRAM subtracts from 1, so below about 1e-11 its sixth digit is noise of this size.
_NOISE = 1e-15
_DEFAULT_ORDER = "20"  # SCRAM's default limit on the events in a cut set, which gets no note
_METHODS = {"none": "exact", "mcub": "mcub", "rare-event": "rare-event"}


def read_report(reading: Reading) -> list[Reported]:
    """Return the probability of each sequence and top gate."""
    from .xml_file import parse_xml

    path = reading.paths[0]
    root = parse_xml(path, reading)
    settings = root.find("information/calculated-quantity[@approximation]")
    if settings is None:
        raise InputError(
            "the report has no probabilities; run SCRAM with --probability true", Place(path)
        )
    method = _METHODS.get(settings.get("approximation", ""))
    time = parse_number(settings.findtext(".//mission-time") or "")
    order = root.find("information//limits/product-order")
    if order is not None and method != "exact" and (order.text or "").strip() != _DEFAULT_ORDER:
        cause = f"SCRAM kept only cut sets of up to {order.text} events, and etbridge keeps all"
        reading.note(cause, Place(path, order.sourceline or 0), "cut-sets-limited")
    results, by_phase = [], False
    for element in root.iterfind("results//*"):
        parent = element.getparent()
        attribute = {"sequence": "value", "sum-of-products": "probability"}.get(str(element.tag))
        if attribute is None or parent is None or element.get("initiating-event"):
            continue
        if element.get("phase") or parent.get("phase"):
            by_phase = True
            continue
        text, where = element.get(attribute, ""), Place(path, element.sourceline or 0)
        if (value := parse_number(text)) is None:
            raise InputError(f'{attribute}="{text}" is not a number', where)
        results.append(
            Reported(
                element.get("name", ""),
                value,
                slack_of(text, 6),  # SCRAM prints six digits, without trailing zeros
                where,
                "probability",
                initiator=parent.get("name"),
                method=method,
                mission_time=time,
                noise=_NOISE,
                negations="drop",
                kind="sequence" if element.tag == "sequence" else "gate",
            )
        )
    if by_phase:
        reading.warn("results for single phases are not compared", Place(path), "not-checked")
    return results


IMPORTER = Importer(
    extensions=(),
    recognise=lambda head: bool(re.search(r'(?s)<report\b.*<software name="SCRAM"', head)),
    read={"results": read_report},
)
