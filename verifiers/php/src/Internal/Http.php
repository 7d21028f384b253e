<?php

declare(strict_types=1);

namespace Wardkey\Internal;

/** @internal */
final class Http
{
    private const MAX_BYTES = 2 * 1024 * 1024;

    public static function get(string $url, float $timeout): string
    {
        $options = ['timeout' => $timeout, 'follow_location' => 0, 'ignore_errors' => true];
        set_error_handler(static fn (int $level, string $message): never => throw new \RuntimeException($message));
        try {
            $stream = fopen($url, 'r', context: stream_context_create(['http' => $options]));
            $status = explode(' ', stream_get_meta_data($stream)['wrapper_data'][0])[1];
            $body = stream_get_contents($stream, self::MAX_BYTES + 1);
        } finally {
            restore_error_handler();
        }
        return match (true) {
            $status !== '200' => throw new \RuntimeException("$url answers $status"),
            strlen($body) > self::MAX_BYTES => throw new \RuntimeException("$url answers with more than 2 MiB"),
            default => $body,
        };
    }

    public static function requireSecure(string $url): string
    {
        $loopback = '([\w.-]+\.)?localhost|127(\.\d+){3}|\[::1\]';
        if (!preg_match("~^(https://[^/]|http://($loopback)(:\d+)?(/|$))~D", $url)) {
            throw new \InvalidArgumentException("'$url' must be an https URL, or an http one on loopback");
        }
        return $url;
    }
}
