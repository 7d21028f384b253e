<?php

declare(strict_types=1);

namespace Wardkey;

/** Why a token is refused. */
enum Reason: string
{
    case Malformed = 'malformed';
    case WrongType = 'wrong_type';
    case UnknownKey = 'unknown_key';
    case BadSignature = 'bad_signature';
    case WrongIssuer = 'wrong_issuer';
    case WrongAudience = 'wrong_audience';
    case Expired = 'expired';
    case NotYetValid = 'not_yet_valid';
    case Demo = 'demo';
    case Revoked = 'revoked';
    case NotBound = 'not_bound';
    case WrongKey = 'wrong_key';
    case BadProof = 'bad_proof';
    case WrongRequest = 'wrong_request';
    case StaleProof = 'stale_proof';
    case ReplayedProof = 'replayed_proof';
    case NoPublicUrl = 'no_public_url';
    case Busy = 'busy';
    case Unavailable = 'unavailable';

    public function message(): string
    {
        return match ($this) {
            self::Malformed => 'the token is not a well-formed access token',
            self::WrongType => 'the token is not a bearer access token',
            self::UnknownKey => 'the token names a key that the issuer does not publish',
            self::BadSignature => "the token's signature or algorithm does not match its key",
            self::WrongIssuer => 'the token is from another issuer',
            self::WrongAudience => 'the token is for another module',
            self::Expired => 'the token has expired',
            self::NotYetValid => 'the token is not valid yet',
            self::Demo => 'demo tokens are not accepted here',
            self::Revoked => 'the token is revoked',
            self::NotBound => 'the token is not bound to a DPoP key',
            self::WrongKey => "the token is bound to another key than the proof's",
            self::BadProof => 'the request needs exactly one DPoP proof, well-formed and signed by its key',
            self::WrongRequest => 'the proof is for another method, URL or token',
            self::StaleProof => "the proof's time is more than 60 seconds off",
            self::ReplayedProof => 'the proof has been used before',
            self::NoPublicUrl => "proofs cannot be checked until this module's public URL is set",
            self::Busy => 'no more proofs can be remembered at the moment',
            self::Unavailable => 'tokens cannot be checked, because the issuer does not answer',
        };
    }
}
