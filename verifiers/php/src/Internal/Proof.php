<?php

declare(strict_types=1);

namespace Wardkey\Internal;

use phpseclib3\Crypt\RSA;
use Wardkey\InvalidProof;
use Wardkey\InvalidToken;
use Wardkey\Reason;

/**
 * Checks a DPoP proof by all of RFC 9449 §4.3 but replay.
 *
 * @internal
 */
final class Proof
{
    private const MAX_LENGTH = 8192;
    private const JTI = '/^.{1,256}$/suD';
    /** How many seconds `iat` may be off, either way. */
    private const WINDOW = 60;
    private const MIN_RSA_BITS = 2048;
    private const MAX_RSA_BITS = 8192;
    private const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k'];
    /** The members of each algorithm's key, in the order of its thumbprint (RFC 7638), with the values that are fixed. */
    private const KEYS = [
        'ES256' => ['crv' => 'P-256', 'kty' => 'EC', 'x' => null, 'y' => null],
        'PS256' => ['e' => null, 'kty' => 'RSA', 'n' => null],
        'EdDSA' => ['crv' => 'Ed25519', 'kty' => 'OKP', 'x' => null],
        'Ed25519' => ['crv' => 'Ed25519', 'kty' => 'OKP', 'x' => null],
    ];

    /** The parameter of a challenge. */
    public static function algs(): string
    {
        return 'algs="' . implode(' ', array_diff(array_keys(self::KEYS), class_exists(RSA::class) ? [] : ['PS256'])) . '"';
    }

    /** @return array{string, int} Its `jti`, and the last second in which it counts. */
    public static function check(
        string $proof,
        string $method,
        string $url,
        #[\SensitiveParameter] string $token,
        string $jkt,
        float $now,
    ): array {
        try {
            $claims = self::signedClaims($proof, $jkt);
        } catch (\Exception $cause) {
            $isTold = $cause instanceof InvalidToken && $cause->reason !== Reason::Malformed;
            throw $isTold ? $cause : new InvalidProof(Reason::BadProof, $cause);
        }
        $names = ['jti', 'htm', 'htu', 'ath'];
        [$jti, $htm, $htu, $ath] = $texts = array_map(static fn (string $name): mixed => $claims[$name] ?? null, $names);
        $iat = $claims['iat'] ?? null;
        $reason = match (true) {
            array_filter($texts, 'is_string') !== $texts, !preg_match(self::JTI, $jti) => Reason::BadProof,
            !is_int($iat) && !is_float($iat) => Reason::BadProof,
            $htm !== $method, !Urls::areSame($htu, $url), $ath !== self::hash($token) => Reason::WrongRequest,
            abs($iat - $now) > self::WINDOW => Reason::StaleProof,
            default => null,
        };
        return $reason === null ? [$jti, (int) ceil($iat) + self::WINDOW] : throw new InvalidProof($reason);
    }

    /** @return array<string, mixed> */
    private static function signedClaims(string $proof, string $jkt): array
    {
        if (strlen($proof) > self::MAX_LENGTH || !preg_match('/^([\w-]+)\.([\w-]+)\.([\w-]+)$/D', $proof, $parts)) {
            throw new InvalidProof(Reason::BadProof);
        }
        [, $head, $payload, $signature] = $parts;
        $header = Jwt::json($head);
        if (!Jwt::hasType($header, 'dpop+jwt') || array_key_exists('crit', $header)) {
            throw new InvalidProof(Reason::BadProof);
        }
        $jwk = self::publicKey($header['alg'] ?? null, $header['jwk'] ?? null) ?? throw new InvalidProof(Reason::BadProof);
        // First, so that no work is done with a stranger's key.
        if (self::hash(json_encode($jwk, JSON_THROW_ON_ERROR)) !== $jkt) {
            throw new InvalidToken(Reason::WrongKey);
        }
        $algorithm = $jwk['kty'] === 'OKP' ? 'EdDSA' : $header['alg'];
        $key = Keys::read(['alg' => $algorithm] + $jwk);
        if ($key === null || !Keys::verify($algorithm, $key, "$head.$payload", Jwt::decode($signature))) {
            throw new InvalidProof(Reason::BadProof);
        }
        return Jwt::json($payload);
    }

    /** @return ?array<string, string> */
    private static function publicKey(mixed $algorithm, mixed $given): ?array
    {
        $members = is_string($algorithm) ? self::KEYS[$algorithm] ?? null : null;
        if ($members === null || !is_array($given) || array_intersect(self::PRIVATE_MEMBERS, array_keys($given))) {
            return null;
        }
        $jwk = [];
        foreach ($members as $name => $fixed) {
            $value = $jwk[$name] = $given[$name] ?? null;
            if (!is_string($value) || $value !== ($fixed ?? $value) || !preg_match('/^[\w-]+$/D', $value)) {
                return null;
            }
        }
        return isset($jwk['n']) && !self::isFitModulus(ltrim(Jwt::decode($jwk['n']), "\0")) ? null : $jwk;
    }

    private static function isFitModulus(string $bytes): bool
    {
        $bits = $bytes === '' ? 0 : 8 * (strlen($bytes) - 1) + strlen(decbin(ord($bytes[0])));
        return $bits >= self::MIN_RSA_BITS && $bits <= self::MAX_RSA_BITS;
    }

    private static function hash(#[\SensitiveParameter] string $text): string
    {
        return sodium_bin2base64(hash('sha256', $text, true), SODIUM_BASE64_VARIANT_URLSAFE_NO_PADDING);
    }
}
