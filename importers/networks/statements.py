"""Split a BIF or NET file into blocks: a heading, and the statements in the braces after it.

In `variable rain { type discrete [2] { no, yes }; }`, the heading is `variable rain`, and the one
statement runs from `type` to the semicolon.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading

# Some writers escape a quote with a backslash, and others end a Windows path with one. What
# follows the closing quote tells them apart. The form that may span lines comes last, and does not
# begin at an inch mark, so that a stray quote cannot reach the next one.
_ENDED = r'(?=[\s;,|(){}\[\]%/]|"[^\s";]|\Z)'
_STRING = (
    rf'"(?:[^"\\\n]|\\[^\n])*+"{_ENDED}|"[^"\n]*+"{_ENDED}|(?<![\w"])"(?:[^"\\]|\\.)*+"{_ENDED}'
)
BIF = re.compile(
    rf"(?s)(?P<blank>[\s,]+|//[^\n]*|/\*.*?\*/)|{_STRING}|[{{}}()\[\];|]"
    r'|(?:[^\s{}()\[\];|,"/]|/(?![/*]))+'
)
NET = re.compile(rf'(?s)(?P<blank>[\s,]+|%[^\n]*)|{_STRING}|[{{}}();|=]|[^\s{{}}();|=,"%]+')

# A property is free text up to its semicolon, which the last in a block may lack.
_LAST_BRACE = r"\}(?:\s|//[^\n]*+|/\*.*?\*/)*+(?:\Z|(?:variable|probability)\b[^;{}]*\{)"
_PROPERTY = re.compile(
    rf'(?s)property(?![\w-])(?:(?<![\w"])(?:{_STRING})|(?!{_LAST_BRACE})[^;])*+',
)
# A missing semicolon or stray quote would make the next row of a table part of the property.
_NUMBERS = r"(?:[\s,]*+[-+]?[.0-9][-+.0-9eE]*+){2,}\s*(?:;|\Z)"
_ROW = re.compile(rf"(?:[\s;]\([^()\n]*\)|[\n;]\s*(?:table|default)\b){_NUMBERS}")


class Statement(NamedTuple):
    """A heading or a statement, as its words and punctuation. Strings keep their quotes."""

    words: list[str]
    gaps: list[str]  # what separates each word from the one before: "", " " or ","
    where: Place

    def plain(self, start: int = 0, stop: int | None = None) -> list[str]:
        """Return `words[start:stop]` without punctuation and quotes."""
        words = [word for word in self.words[start:stop] if word not in tuple("{}()[]|=")]
        return list(map(_unquoted, words))

    def phrases(self, start: int, stop: int) -> list[str]:
        """Return `words[start:stop]` unquoted, joined into phrases that only commas separate."""
        phrases: list[str] = []
        for word, gap in zip(self.words[start:stop], self.gaps[start:stop], strict=True):
            if phrases and gap != ",":
                phrases[-1] += gap + _unquoted(word)
            else:
                phrases.append(_unquoted(word))
        return phrases


def _unquoted(word: str) -> str:
    return re.sub(r"\\(.)", r"\1", word[1:-1]) if word[0] == '"' else word


def blocks(reading: Reading, token: re.Pattern[str]) -> Iterator[tuple[Statement, list[Statement]]]:
    """Yield each heading with its statements. `token` is BIF or NET.

    A property of BIF is two words: "property" and its text. A class of NET comes after the blocks
    inside it, with the statements between them.
    """
    opened: list[tuple[Statement, list[Statement]]] = []
    current, inner = Statement([], [], Place(reading.paths[0])), 0  # braces within a statement

    def at_start() -> bool:
        return token is BIF and bool(opened) and not current.words

    for word, gap, where in _words(reading, token, at_start):
        in_class = token is NET and len(opened) == 1 and opened[0][0].words[:1] == ["class"]
        binding = in_class and current.words[:1] == ["instance"]  # its heading has a semicolon
        if word == "{" and (not opened or in_class):
            opened.append((current if current.words else Statement([], [], where), []))
        elif word == "}" and not opened:
            raise InputError('this "}" closes nothing', where)
        elif word in (";", "}") and opened and not inner and not binding:
            opened[-1][1].extend([current] if current.words else [])
            if word == "}":
                yield opened.pop()
        else:
            inner += (word == "{") - (word == "}")
            current = current if current.words else Statement([], [], where)
            current.words.append(word)
            current.gaps.append(gap)
            continue
        current = Statement([], [], where)
    if opened or current.words:
        last = opened[-1][0] if opened else current
        raise InputError("the file ends inside this definition", last.where)


def _words(
    reading: Reading, token: re.Pattern[str], at_start: Callable[[], bool]
) -> Iterator[tuple[str, str, Place]]:
    """Yield each token with the gap before it and its place, and skip comments.

    `at_start` tells whether a statement of BIF begins here, and so could be a free-text property.
    """
    path, line, at, gap = reading.paths[0], 1, 0, ""
    text = reading.text(path)
    while at < len(text):
        where = Place(path, line)
        free_text = _PROPERTY.match(text, at) if at_start() else None
        match = free_text or token.match(text, at)
        if match is None:
            what = "quotation" if text[at] == '"' else "comment"
            raise InputError(f"the {what} that begins here is not closed", where)
        word, at = match[0], match.end()
        line += word.count("\n")
        if free_text and _ROW.search(word):
            cause = 'this property runs on into a row of the table; close it with ";"'
            raise InputError(cause, where)
        if free_text:
            yield from (("property", "", where), (f" {word.removeprefix('property')}", "", where))
        elif match["blank"]:
            gap = "," if gap == "," or word.lstrip().startswith(",") else " "
        else:
            yield word, gap, where
            gap = ""
