"""The failures that reach a user as a message, not a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class RiskdeskError(Exception):
    """The work failed for a reason that the message names."""

    exit_status = 1


class InputError(RiskdeskError):
    """Bad input or settings. The message says where, what is wrong and how to mend it."""

    exit_status = 2


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, or nothing when no known word is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
