import json
from contextlib import suppress
from functools import lru_cache

import jwt
from jwt.utils import base64url_decode

from ._access import Claims
from ._errors import InvalidToken

_ALGORITHMS = ("ES256", "RS256", "PS256", "EdDSA")
_JWS = jwt.PyJWS()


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
    return _read_header(token.partition(".")[0], media_type)


# The header of each key's tokens is always the same.
@lru_cache(maxsize=64)
def _read_header(encoded: str, media_type: str) -> str:
    try:
        header = json.loads(base64url_decode(encoded))
    except (ValueError, RecursionError) as cause:
        raise InvalidToken("malformed") from cause
    if not isinstance(header, dict) or not isinstance(header.get("kid"), str) or "crit" in header:
        raise InvalidToken("malformed")
    if str(header.get("typ")).lower().removeprefix("application/") != media_type:
        raise InvalidToken("wrong_type")
    return str(header["kid"])


def verified_claims(token: str, key: jwt.PyJWK | None) -> Claims:
    """A key has one algorithm. A token's header chooses the key, never the algorithm."""
    if key is None:
        raise InvalidToken("unknown_key")
    try:
        claims = json.loads(_JWS.decode(token, key, [key.algorithm_name]))
    except (jwt.InvalidSignatureError, jwt.InvalidAlgorithmError) as cause:
        raise InvalidToken("bad_signature") from cause
    except (jwt.PyJWTError, ValueError, RecursionError) as cause:
        raise InvalidToken("malformed") from cause
    if not isinstance(claims, dict):
        raise InvalidToken("malformed")
    return claims
