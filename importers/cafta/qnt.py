"""Read PRAQuant's .qnt results: each solved gate's value, cut-off and number of cut sets."""

from etbridge.errors import InputError, Place, comma_list
from etbridge.plugin import Reading
from etbridge.results.reported import Reported, slack_of
from etbridge.support.options import option
from etbridge.text.numbers import parse_number

from ..xml_file import Element, parse_xml

_DIGITS = 7  # significant digits of a result, counting trailing zeros that were dropped
# A .ftp file has each probability to 7 digits, so a cut set of four can be off by this share.
_NOISE = 4 * 5e-7


def read_qnt(reading: Reading) -> list[Reported]:
    """Return the value of each run. A run that found no cut set above its cut-off has 0."""
    path = reading.paths[0]
    root = parse_xml(path, reading)
    if root.tag != "PRAQuant":
        raise InputError(f"expected <PRAQuant>, but found <{root.tag!s}>", Place(path))
    results, unsolved, unnormalised = [], [], []
    for run in root.iterfind("Runs/Run"):
        where = Place(path, run.sourceline or 0)
        if not (name := run.get("Gate", "").strip()):
            raise InputError("this run names no Gate", where)
        value, count, cutoff = (_number(run, k, where) for k in ("SeqProb", "NumCutsets", "Trunc"))
        if count is not None and not count.is_integer():
            raise InputError(f'NumCutsets="{count:g}" is not a whole number', where)
        if value is None and (count or not (run.get("RunDate") or run.get("RunTime"))):
            unsolved.append(name)
            continue
        if count and count > 1 and not run.get("NormalizedIE"):
            unnormalised.append(name)
        results.append(
            Reported(
                name,
                value or 0.0,
                slack_of(run.get("SeqProb", "") if value else "0", _DIGITS),
                where,
                "frequency" if run.get("NormalizedIE") else None,
                method="mcub",
                cutoff=cutoff,
                noise=_NOISE * (value or 0.0),
                cut_sets=int(count) if count is not None else None if value else 0,
            )
        )
    if unsolved:
        reading.warn(f"these runs have no result: {comma_list(unsolved)}", Place(path), "no-value")
    if unnormalised:
        cause = "name no NormalizedIE, so their bound may hold the initiator's frequency"
        reading.note(
            f"{comma_list(unnormalised, 3)} {cause}; etbridge multiplies its bound by that",
            Place(path),
            "frequency-assumed",
        )
    if not results:
        raise InputError("the file has no run with a result", Place(path))
    options = root.find("Options")
    if options is not None and options.get("ACUBEEnabled", "").lower() == "true":
        cause = (
            "ACUBE was enabled, so the values may not be min-cut upper bounds; "
            f"if they are exact, give {option('method', 'exact')}"
        )
        reading.warn(cause, Place(path, options.sourceline or 0), "method-assumed")
    return results


def _number(run: Element, key: str, where: Place) -> float | None:
    if not (text := run.get(key, "").strip()):
        return None
    value = parse_number(text)
    if value is None or value < 0:
        raise InputError(f'{key}="{text}" is not a number of at least 0', where)
    return value
