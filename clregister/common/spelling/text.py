"""What every kind of spelling shares: the error, and the tidying of typed text."""

import unicodedata

DASHES = frozenset({"-", "--", "---", "–", "—", "−", "‐", "‑"})

# Marks that are not seen and carry nothing in a number, a date or a code.
INVISIBLE = "\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u2060\ufeff"


class SpellingError(ValueError):
    """Text that cannot be read, or can be read in two ways. The message is fit to show to a user."""


def tidy(text: str) -> str:
    """Trim the text and fold each run of white space to one space."""
    folded = " ".join(text.split())
    return folded if folded.isascii() else folded.strip(INVISIBLE + " ")


def unaccented(text: str) -> str:
    """The text in lower case and without accents, for looking words up."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def quoted(text: str) -> str:
    """A user's value as a message shows it: in quotes, printable and short."""
    shown = "".join(c if c.isprintable() else "\ufffd" for c in tidy(text[:200]))
    return f'"{shown}"' if len(shown) <= 80 else f'"{shown[:77]}..."'
