"""Words, whatever their case and accents."""

import re
import unicodedata


def fold(text: str) -> str:
    """Lower case without accents, so that Tensão, TENSAO and tensao are one word."""
    parts = unicodedata.normalize("NFKD", text.replace("°", "o").casefold())
    return "".join(part for part in parts if not unicodedata.combining(part))


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)))


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())
