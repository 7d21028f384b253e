import binascii
import json
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import jwt

from ._access import Claims
from ._errors import InvalidToken

_ALGORITHMS = ("ES256", "RS256", "PS256", "EdDSA")
# The signs of plain base64 become ones that no decoder takes.
_FROM_URL_SAFE = bytes.maketrans(b"-_+/=", b"+/!!!")


def read_key_set(text: str) -> dict[str, jwt.PyJWK]:
    """Leaves out the keys that it cannot use, since a later Wardkey may publish other kinds."""
    keys = {}
    for jwk in json.loads(text)["keys"]:
        if jwk.get("alg") in _ALGORITHMS and jwk.get("use", "sig") == "sig":
            with suppress(jwt.PyJWTError, KeyError):
                keys[jwk["kid"]] = jwt.PyJWK(jwk)
    if not keys:
        raise ValueError("the key set has no usable key")
    return keys


def key_id_of(token: str, media_type: str) -> str:
    if token.count(".") != 2 or not token.isascii():
        raise InvalidToken("malformed")
    header = _read_header(token.partition(".")[0])
    if header.media_type != media_type:
        raise InvalidToken("wrong_type")
    return header.kid


def verified_claims(token: str, key: jwt.PyJWK | None) -> Claims:
    """A key has one algorithm. A token's header chooses the key, never the algorithm."""
    if key is None:
        raise InvalidToken("unknown_key")
    signed, _, signature = token.rpartition(".")
    header, _, payload = signed.partition(".")
    if _read_header(header).algorithm != key.algorithm_name or not key.Algorithm.verify(
        signed.encode(), key.key, decode_part(signature)
    ):
        raise InvalidToken("bad_signature")
    return parse_part(payload)


class _Header(NamedTuple):
    kid: str
    media_type: str
    algorithm: object


# The header of each key's tokens is always the same.
@lru_cache(maxsize=64)
def _read_header(encoded: str) -> _Header:
    header = parse_part(encoded)
    if not isinstance(header.get("kid"), str) or "crit" in header:
        raise InvalidToken("malformed")
    return _Header(header["kid"], media_type_of(header), header.get("alg"))


def media_type_of(header: Claims) -> str:
    return str(header.get("typ")).lower().removeprefix("application/")


def parse_part(part: str) -> Claims:
    try:
        value = json.loads(decode_part(part))
    except (ValueError, RecursionError) as cause:
        raise InvalidToken("malformed") from cause
    if not isinstance(value, dict):
        raise InvalidToken("malformed")
    return value


def decode_part(part: str) -> bytes:
    padded = part.encode().translate(_FROM_URL_SAFE) + b"=" * (-len(part) % 4)
    try:
        return binascii.a2b_base64(padded, strict_mode=True)
    except ValueError as cause:
        raise InvalidToken("malformed") from cause
