"""What gfors raises. Each message names the place, the cause and, where there is one, the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

# Comparing a name with this many others takes a few milliseconds, and an error should be quick.
_MOST_CANDIDATES = 2000


class GforsError(Exception):
    """The base of every error that gfors raises on purpose."""


class InputError(GforsError, ValueError):
    """The caller's input is at fault: exit code 2, or a 4xx."""


class ModelError(InputError):
    """A model or a solution is malformed, or uses a feature that gfors cannot solve."""


class LimitError(ModelError):
    """The input is past a configured limit. The message names the setting that raises it."""


class OptionError(InputError):
    """An option is unknown, out of range, or does not fit the model."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The ending `; did you mean 'x'?` for a message about an unknown name, or nothing."""
    nearest = get_close_matches(name[:100], [other[:100] for other in islice(known, _MOST_CANDIDATES)], n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
