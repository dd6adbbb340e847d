"""The symbol that a vendor's series goes by."""

import re
from collections.abc import Collection

from riskdesk.feeds.files.cells import tidy
from riskdesk.feeds.files.folders import stem

_FX_PAIR = re.compile(r"([A-Z]{6})(?:=X| Curncy)")
_ECB_KEY = re.compile(r"EXR\.D\.([A-Z]{3})\.([A-Z]{3})\.SP00\.A")
_YELLOW_KEY = re.compile(r" (Index|Comdty|Curncy|(US )?Equity)$", re.IGNORECASE)
_VENDOR_WORDS = re.compile(
    r"^(HistoricalQuotes_|Datos históricos del? )|(_History| Historical Data)?( \(\d+\))?$", re.IGNORECASE
)


def known_as(symbol: str, held: Collection[str]) -> str:
    """As written, except that FX series are plain pairs and "SPX Index" serves a desk that holds SPX."""
    if symbol in held:
        return symbol
    if pair := _FX_PAIR.fullmatch(symbol):
        return pair[1]
    if pair := _ECB_KEY.fullmatch(symbol):
        return pair[2] + pair[1]
    bare = _YELLOW_KEY.sub("", symbol)
    return bare if bare in held else symbol


def name_one_series(file: str, content: str, held: Collection[str]) -> str:
    """The file's name if that is held, else the symbol in its content, else its name."""
    name = tidy(stem(file))
    short = _VENDOR_WORDS.sub("", name) or name
    for spelling in name, short, short.upper():
        if spelling in held:
            return spelling
    return known_as(content or short, held)
