"""Verifies Wardkey's access tokens offline, and sees revocations at once."""

from ._access import Access, Reach
from ._errors import InvalidProof, InvalidToken, Reason, Unavailable
from ._verifier import Verifier

__all__ = ["Access", "InvalidProof", "InvalidToken", "Reach", "Reason", "Unavailable", "Verifier"]
