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
            self::Unavailable => 'tokens cannot be checked, because the issuer does not answer',
        };
    }
}
