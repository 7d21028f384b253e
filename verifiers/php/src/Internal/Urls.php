<?php

declare(strict_types=1);

namespace Wardkey\Internal;

/**
 * Reads URLs for DPoP. Not by `parse_url`, which repairs what it reads, so that all of Wardkey's verifiers compare alike.
 *
 * @internal
 */
final class Urls
{
    private const HTTP_URL = '~^(https?://[^/?#@\s]+)(/[^?#]*)?(?:$|[?#])~iD';

    public static function origin(string $url): ?string
    {
        return self::normalised($url)[0] ?? null;
    }

    /** Whether a path can follow it. */
    public static function isBase(string $url): bool
    {
        return preg_match(self::HTTP_URL, $url) && !strpbrk($url, '?#');
    }

    /** Without query and fragment, and however each segment is escaped (RFC 9449 §4.3). */
    public static function areSame(string $one, string $other): bool
    {
        $first = self::normalised($one);
        return $first !== null && $first === self::normalised($other);
    }

    /** @return ?array{string, list<string>} */
    private static function normalised(string $url): ?array
    {
        if (!preg_match(self::HTTP_URL, $url, $found)) {
            return null;
        }
        $origin = strtolower($found[1]);
        $defaultPort = str_starts_with($origin, 'https:') ? '/:443$/' : '/:80$/';
        return [preg_replace($defaultPort, '', $origin), array_map(rawurldecode(...), explode('/', $found[2] ?? '/'))];
    }
}
