<?php

declare(strict_types=1);

namespace Wardkey\Internal;

use phpseclib3\Crypt\RSA;
use Wardkey\InvalidToken;

/**
 * Turns JWKs into what OpenSSL and sodium take, and checks signatures with them.
 *
 * @internal
 */
final class Keys
{
    /** The AlgorithmIdentifier of each kind of key, in DER (RFC 5480, RFC 3279). */
    private const P256 = "\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07";
    private const RSA = "\x30\x0d\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01\x05\x00";
    private const INTEGER = 0x02;
    private const BIT_STRING = 0x03;
    private const SEQUENCE = 0x30;
    /** Each DPoP client brings a key of its own. */
    private const MAX_PARSED = 256;

    /** @var array<string, \OpenSSLAsymmetricKey|false> Parsing takes longer than verifying. */
    private static array $parsed = [];

    /**
     * Leaves out the keys that it cannot use, since a later Wardkey may publish other kinds.
     *
     * @return array<string, array{string, string}> The algorithm and the key, by id.
     */
    public static function readSet(string $text): array
    {
        $keys = [];
        foreach (json_decode($text, true)['keys'] ?? [] as $jwk) {
            try {
                if (is_string($jwk['kid'] ?? null) && ($jwk['use'] ?? 'sig') === 'sig' && $key = self::read($jwk)) {
                    $keys[$jwk['kid']] = [$jwk['alg'], $key];
                }
            } catch (InvalidToken | \TypeError) {
                continue;
            }
        }
        return $keys ?: throw new \RuntimeException('the key set has no usable key');
    }

    public static function verify(string $algorithm, string $key, string $signed, string $signature): bool
    {
        return match ($algorithm) {
            'ES256' => strlen($signature) === 64
                && self::byOpenSsl($key, $signed, self::integers(...str_split($signature, 32))),
            'RS256' => self::byOpenSsl($key, $signed, $signature),
            'PS256' => RSA::loadPublicKey($key)->withPadding(RSA::SIGNATURE_PSS)
                ->withHash('sha256')->withMGFHash('sha256')->withSaltLength(32)->verify($signed, $signature),
            'EdDSA' => strlen($signature) === SODIUM_CRYPTO_SIGN_BYTES
                && sodium_crypto_sign_verify_detached($signature, $signed, $key),
        };
    }

    /** @param array<string, mixed> $jwk */
    public static function read(array $jwk): ?string
    {
        $bytes = static fn (string $name): string => Jwt::decode($jwk[$name] ?? null);
        $rsa = static fn (): string => self::pem(self::RSA, self::integers($bytes('n'), $bytes('e')));
        return match ([$jwk['alg'] ?? null, $jwk['crv'] ?? $jwk['kty'] ?? null]) {
            ['ES256', 'P-256'] => self::pem(self::P256, "\x04" . $bytes('x') . $bytes('y')),
            ['RS256', 'RSA'] => $rsa(),
            // PHP's OpenSSL functions lack this padding.
            ['PS256', 'RSA'] => class_exists(RSA::class) ? $rsa() : null,
            ['EdDSA', 'Ed25519'] => strlen($bytes('x')) === SODIUM_CRYPTO_SIGN_PUBLICKEYBYTES ? $bytes('x') : null,
            default => null,
        };
    }

    private static function byOpenSsl(string $pem, string $signed, string $signature): bool
    {
        if (!isset(self::$parsed[$pem]) && count(self::$parsed) >= self::MAX_PARSED) {
            self::$parsed = [];
        }
        $key = self::$parsed[$pem] ??= openssl_pkey_get_public($pem);
        return $key && openssl_verify($signed, $signature, $key, OPENSSL_ALGO_SHA256) === 1;
    }

    private static function pem(string $algorithm, string $key): string
    {
        $der = self::der(self::SEQUENCE, $algorithm . self::der(self::BIT_STRING, "\0$key"));
        return "-----BEGIN PUBLIC KEY-----\n" . chunk_split(base64_encode($der), 64, "\n") . "-----END PUBLIC KEY-----\n";
    }

    /** A sequence of unsigned numbers. */
    private static function integers(string ...$numbers): string
    {
        $content = '';
        foreach ($numbers as $number) {
            $number = ltrim($number, "\0");
            $content .= self::der(self::INTEGER, $number === '' || ord($number[0]) >= 0x80 ? "\0$number" : $number);
        }
        return self::der(self::SEQUENCE, $content);
    }

    private static function der(int $tag, string $content): string
    {
        $length = ltrim(pack('N', strlen($content)), "\0");
        return chr($tag) . (strlen($content) < 0x80 ? $length : chr(0x80 | strlen($length)) . $length) . $content;
    }
}
