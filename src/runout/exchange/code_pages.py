"""The encoding of a text table, and what to say when it had to be guessed."""

import codecs
import re
from collections.abc import Iterable

from runout.config.text import NOT_WESTERN, marked_encoding
from runout.domain.errors import InputError

_GUESSED = ("cp1252", "mac_roman", "cp850")
_LAB_LETTERS = frozenset("áàâãäçéêíñóôõöúüßÁÃÄÇÉÍÑÓÕÖÚÜ°ºª²³µ")
_UTF_8_MISREAD = re.compile(r"[ÂÃ√][^\x00-\x7f]")  # one damaged byte rules UTF-8 out for the whole file
NOT_TEXT = "it is not a text table or an .xlsx workbook; save it as CSV or .xlsx"


def encoding_of(head: bytes, given: str | None, *, whole: bool = True) -> str:
    """The encoding of a file that begins with `head`, or is all of it."""
    stated = given or marked_encoding(head)
    try:
        "".encode(stated or "utf-8")  # refuses codecs such as hex, which are no text encodings
        codecs.getincrementaldecoder(stated or "utf-8")().decode(head, final=whole)
    except LookupError:
        raise InputError(f"unknown --encoding {given!r}; use a name such as utf-8 or cp1252") from None
    except UnicodeError:
        if stated:
            raise InputError(f"it is not valid {stated} text; give the right --encoding") from None
        # The code pages agree on digits and separators, so a wrong pick cannot change a number.
        return max(_GUESSED, key=lambda page: _plausibility(head.decode(page, errors="replace")))
    return stated or "utf-8"


def guessed(encoding: str, given: str | None) -> str | None:
    """What `encoding_of` returned, if neither the file nor a person stated it."""
    return encoding if encoding in _GUESSED and not given else None


def decode(data: bytes, given: str | None) -> tuple[str, str | None]:
    """The text, and its code page if that is a guess."""
    encoding = encoding_of(data, given)
    text = data.decode(encoding, errors="replace").rstrip("\0")
    if "\0" in text:
        raise InputError(NOT_TEXT)
    return text, guessed(encoding, given)


def doubts(code_page: str | None, headings: Iterable[str], names: Iterable[str | None] = ()) -> list[str]:
    """A warning, if a guess may have garbled any of these.

    Nothing tells a Czech name from a French one with other letters, so any accent in a name is in doubt.
    A heading is only read for its known words, so it must look garbled.
    """
    if code_page is None:
        return []
    odd = [name for name in names if name and not name.isascii()] or list(filter(_looks_garbled, headings))
    return [
        f"The text was read as {code_page}. If {text[:60]!r} looks wrong, give --encoding, "
        "such as cp1250, cp1251, cp932 (Shift-JIS) or gbk."
        for text in odd[:1]
    ]


def _looks_garbled(text: str) -> bool:
    many = sum(not letter.isascii() for letter in text) > max(len(text) / 3, 2)
    return many or bool(NOT_WESTERN.search(text) or _UTF_8_MISREAD.search(text))


def _plausibility(text: str) -> int:
    """A wrong code page gives odd symbols, or capitals in the middle of words."""
    return sum(map(text.count, _LAB_LETTERS)) - len(re.findall("[a-z][À-Ü]", text))
