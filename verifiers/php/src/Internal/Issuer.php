<?php

declare(strict_types=1);

namespace Wardkey\Internal;

use Psr\SimpleCache\CacheInterface;
use Wardkey\InvalidToken;

/**
 * What is known of Wardkey, and the requests that bring it up to date.
 *
 * PSR-16 has no lock. So each write starts from a fresh read, and one that is lost all the same
 * leaves an older state, which the next update makes good.
 *
 * @internal
 */
final class Issuer
{
    /** Seconds, as all times here. */
    private const TIMEOUT = 3;
    private const POLL_INTERVAL = 1;
    /** How long past its time the others go on with the list while one worker updates it. */
    private const GRACE = 0.5;
    /** Covers the pause after an attempt that hung, and the next attempt. */
    private const HANG_MEMORY = 5;
    private const KEYS_LIFETIME = 600;
    private const KEYS_COOLDOWN = 10;
    private const CACHE_LIFETIME = 86400;

    private readonly string $cacheKey;
    private State $state;
    private bool $isSaved = true;

    public function __construct(
        private readonly string $url,
        private readonly CacheInterface $cache,
        private readonly \Closure $fetch,
        private readonly \Closure $clock,
        private readonly \Closure $onError,
    ) {
        // The digit is the version of the state's layout.
        $this->cacheKey = 'wardkey1.' . hash('xxh128', $url);
        $this->state = new State();
    }

    public function current(): State
    {
        if (!$this->state->isDue(($this->clock)()) || !$this->load()->isDue($startedAt = ($this->clock)())) {
            return $this->state;
        }
        $this->holdOffOthers($startedAt);
        $wasFailing = $this->state->failure !== null;
        $failure = null;
        try {
            $this->update();
        } catch (\Exception | \TypeError | \ValueError $error) {
            $failure = $error->getMessage();
        }
        $endedAt = ($this->clock)();
        $isSlow = $endedAt - $startedAt >= self::POLL_INTERVAL;
        $this->save(
            dueAt: ($isSlow ? $endedAt : $startedAt) + self::POLL_INTERVAL,
            scheduledAt: $endedAt,
            isInGrace: false,
            hungAt: $isSlow && $failure !== null ? $endedAt : null,
            failure: $failure,
        );
        if ($failure !== null && !$wasFailing) {
            ($this->onError)("wardkey: cannot update the keys and revocations: $failure");
        }
        return $this->state;
    }

    /** At a limited rate. The known keys stay if it fails. */
    public function withFreshKeys(): State
    {
        if ($this->load()->keysAskedAt + self::KEYS_COOLDOWN <= ($this->clock)()) {
            try {
                $this->fetchKeys();
            } catch (\Exception $error) {
                ($this->onError)("wardkey: cannot update the keys: {$error->getMessage()}");
            }
        }
        return $this->state;
    }

    /** Others go on with the list while it is fresh, or while Wardkey hangs. Otherwise they ask too. */
    private function holdOffOthers(float $now): void
    {
        $graceEndsAt = $this->state->dueAt + self::GRACE;
        if ($this->state->hungAt !== null && $now < $this->state->hungAt + self::HANG_MEMORY) {
            $this->save(dueAt: $now + self::TIMEOUT);
        } elseif ($now < $graceEndsAt && !$this->state->isInGrace) {
            $this->save(dueAt: $graceEndsAt, isInGrace: true);
        }
    }

    private function update(): void
    {
        if ($this->state->uris === null) {
            $this->save(uris: $this->discover());
        }
        if ($this->state->keys === []) {
            $this->fetchKeys();
        } elseif ($this->state->keysAt + self::KEYS_LIFETIME <= ($this->clock)()) {
            $this->withFreshKeys();
        }
        foreach ([$this->state->revocations->revision, 0] as $since) {
            $before = $this->state->revocations->revision;
            $feed = $this->readFeed($since);
            $known = $this->load()->revocations;
            if ($known->revision > max($before, $feed['rev'])) {
                // Another worker asked later, and was answered sooner.
                return;
            }
            if ($revocations = $known->plus($feed, ($this->clock)())) {
                $this->save(revocations: $revocations);
                return;
            }
        }
        throw new \RuntimeException('the revocation feed leaves out entries');
    }

    private function fetchKeys(): void
    {
        $now = ($this->clock)();
        $uri = $this->state->uris['keys'];
        $this->save(keysAskedAt: $now);
        $this->save(keys: Keys::readSet(($this->fetch)($uri, self::TIMEOUT)), keysAt: $now);
    }

    /** @return array{kid: string, iat: int, since: int, rev: int, floor: int, until: int, entries: array<int>} */
    private function readFeed(int $since): array
    {
        $uri = $this->state->uris['feed'];
        $query = $since > 0 ? (str_contains($uri, '?') ? '&' : '?') . "since=$since" : '';
        try {
            $jwt = new Jwt(trim(($this->fetch)($uri . $query, self::TIMEOUT)), 'revocations+jwt');
            // Past the cooldown, which strangers' tokens can keep running.
            if (!isset($this->state->keys[$jwt->kid])) {
                $this->fetchKeys();
            }
            $feed = ['kid' => $jwt->kid] + $jwt->verifiedClaims($this->state->keys);
        } catch (InvalidToken $error) {
            throw new \RuntimeException("the revocation feed is unusable: {$error->reason->value}");
        }
        $numbers = is_array($feed['entries'] ?? null) ? array_values($feed['entries']) : [null];
        foreach (['iat', 'since', 'rev', 'floor', 'until'] as $name) {
            $numbers[] = $feed[$name] ?? null;
        }
        if (($feed['iss'] ?? null) !== $this->url || array_filter($numbers, 'is_int') !== $numbers) {
            throw new \RuntimeException('the revocation feed is malformed, or from another issuer');
        }
        return $feed;
    }

    /** @return array{keys: string, feed: string} */
    private function discover(): array
    {
        $text = ($this->fetch)(rtrim($this->url, '/') . '/.well-known/openid-configuration', self::TIMEOUT);
        $metadata = json_decode($text, true, flags: JSON_THROW_ON_ERROR);
        $issuer = $metadata['issuer'] ?? null;
        if ($issuer !== $this->url) {
            throw new \RuntimeException('the issuer calls itself ' . var_export($issuer, true) . ", not '$this->url'");
        }
        $uris = ['keys' => $metadata['jwks_uri'] ?? null, 'feed' => $metadata['revocation_feed_uri'] ?? null];
        if (array_filter($uris, 'is_string') !== $uris) {
            throw new \RuntimeException('discovery lacks jwks_uri or revocation_feed_uri');
        }
        return array_map(Http::requireSecure(...), $uris);
    }

    /** Keeps what this process knows if the cache has nothing, or has refused a write. */
    private function load(): State
    {
        $stored = $this->isSaved ? $this->cache->get($this->cacheKey) : null;
        return is_array($stored) ? $this->state = State::fromArray($stored) : $this->state;
    }

    private function save(mixed ...$changes): void
    {
        $state = $this->load();
        foreach ($changes as $name => $value) {
            $state->$name = $value;
        }
        $this->isSaved = $this->cache->set($this->cacheKey, $state->toArray(), self::CACHE_LIFETIME);
    }
}
