"""Guesses how a file is to be read, from its wording and from what its columns hold. The result is a plain mapping."""

from .model import Guess, Proposal
from .proposal import propose

__all__ = ["Guess", "Proposal", "propose"]
