<?php

declare(strict_types=1);

namespace Wardkey\Internal;

use Wardkey\InvalidToken;
use Wardkey\Reason;

/**
 * A JWT of which nothing is verified yet.
 *
 * @internal
 */
final class Jwt
{
    public readonly string $kid;
    private readonly mixed $algorithm;
    /** @var list<string> */
    private readonly array $parts;

    public function __construct(#[\SensitiveParameter] string $text, string $mediaType)
    {
        $this->parts = explode('.', $text);
        $header = count($this->parts) === 3 ? self::json($this->parts[0]) : [];
        if (!is_string($header['kid'] ?? null) || array_key_exists('crit', $header)) {
            throw new InvalidToken(Reason::Malformed);
        }
        if (!self::hasType($header, $mediaType)) {
            throw new InvalidToken(Reason::WrongType);
        }
        $this->kid = $header['kid'];
        $this->algorithm = $header['alg'] ?? null;
    }

    /**
     * A key has one algorithm. A token's header chooses the key, never the algorithm.
     *
     * @param array<string, array{string, string}> $keys
     * @return array<string, mixed>
     */
    public function verifiedClaims(array $keys): array
    {
        [$algorithm, $key] = $keys[$this->kid] ?? throw new InvalidToken(Reason::UnknownKey);
        [$header, $payload, $signature] = $this->parts;
        $signature = self::decode($signature);
        if ($this->algorithm !== $algorithm || !Keys::verify($algorithm, $key, "$header.$payload", $signature)) {
            throw new InvalidToken(Reason::BadSignature);
        }
        return self::json($payload);
    }

    /** @param array<string, mixed> $header */
    public static function hasType(array $header, string $mediaType): bool
    {
        $given = is_string($header['typ'] ?? null) ? strtolower($header['typ']) : '';
        return $given === $mediaType || $given === "application/$mediaType";
    }

    public static function decode(string $base64url): string
    {
        $bytes = strpbrk($base64url, "+/= \t\r\n") ? false : base64_decode(strtr($base64url, '-_', '+/'), true);
        return $bytes === false ? throw new InvalidToken(Reason::Malformed) : $bytes;
    }

    /** @return array<string, mixed> */
    public static function json(string $part): array
    {
        $value = json_decode(self::decode($part), true);
        return is_array($value) ? $value : throw new InvalidToken(Reason::Malformed);
    }
}
