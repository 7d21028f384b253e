<?php

declare(strict_types=1);

namespace Wardkey;

use Psr\SimpleCache\CacheInterface;
use Wardkey\Internal\Http;
use Wardkey\Internal\Issuer;
use Wardkey\Internal\Jwt;
use Wardkey\Internal\Proof;
use Wardkey\Internal\SeenProofs;
use Wardkey\Internal\Urls;

/** Cheap to make in each request: what it knows is in the cache, and it asks Wardkey at most once a second. */
final class Verifier
{
    private const MAX_TOKEN_LENGTH = 8192;
    /** How far the issuer's clock may be ahead. */
    private const CLOCK_MARGIN = 60;

    private readonly Issuer $known;
    private readonly \Closure $clock;

    /**
     * Times are in seconds.
     *
     * @param string $issuer Wardkey's issuer, byte for byte.
     * @param string $audience This module's audience.
     * @param CacheInterface $cache Shared by all workers. It holds the keys, so nobody else may write to it.
     * @param bool $allowDemo Accept the tokens of demo visitors.
     * @param float $maxStaleness How old the revocation list may get; at least 3.
     * @param bool $failOpen Past that age, go on accepting tokens, and do not throw `Unavailable`.
     * @param float $leeway How long a token is accepted after it has expired; at most 30.
     * @param ?callable(string): mixed $onError Told when Wardkey stops answering; `error_log` unless set.
     * @param ?callable(string, float): string $fetch Gets a URL within a time-out, and returns the body of a 200.
     * @param ?callable(): float $clock The time since the epoch.
     * @param ?string $publicUrl What clients put before a request's path, for DPoP. The audience's origin unless set.
     */
    public function __construct(
        private readonly string $issuer,
        private readonly string $audience,
        private readonly CacheInterface $cache,
        private readonly bool $allowDemo = false,
        private readonly float $maxStaleness = 300,
        private readonly bool $failOpen = false,
        private readonly float $leeway = 0,
        ?callable $onError = null,
        ?callable $fetch = null,
        ?callable $clock = null,
        private readonly ?string $publicUrl = null,
    ) {
        $fault = match (true) {
            $audience === '' => 'audience is required',
            !($maxStaleness >= 3) => 'maxStaleness must be at least 3 seconds',
            !($leeway >= 0 && $leeway <= 30) => 'leeway must be from 0 to 30 seconds',
            $publicUrl !== null && !Urls::isBase($publicUrl) => 'publicUrl must be an http or https URL without a query',
            default => null,
        };
        if ($fault !== null) {
            throw new \InvalidArgumentException($fault);
        }
        $this->clock = $clock ? $clock(...) : static fn (): float => microtime(true);
        $fetch = $fetch ? $fetch(...) : Http::get(...);
        $onError = $onError ? $onError(...) : error_log(...);
        $this->known = new Issuer(Http::requireSecure($issuer), $cache, $fetch, $this->clock, $onError);
    }

    /**
     * For a bearer token.
     *
     * @throws InvalidToken or its subclass `Unavailable`
     */
    public function verify(#[\SensitiveParameter] string $token): Access
    {
        return $this->accessOf($token, false);
    }

    /**
     * For a token that is bound to a key (RFC 9449).
     *
     * @param string $proof The `DPoP` header. Join several with commas, which refuses them.
     * @param string $url The request's path, still percent-encoded, or its whole public URL.
     * @throws InvalidToken or its subclasses `InvalidProof` and `Unavailable`
     */
    public function verifyDpop(#[\SensitiveParameter] string $token, string $proof, string $method, string $url): Access
    {
        $access = $this->accessOf($token, true);
        $jkt = $access->claims['cnf']['jkt'] ?? null;
        if (!is_string($jkt)) {
            throw new InvalidToken(Reason::NotBound);
        }
        if (str_starts_with($url, '/')) {
            $base = $this->publicUrl ?? Urls::origin($this->audience) ?? throw new InvalidProof(Reason::NoPublicUrl);
            $url = rtrim($base, '/') . $url;
        }
        $now = ($this->clock)();
        [$jti, $until] = Proof::check($proof, $method, $url, $token, $jkt, $now);
        (new SeenProofs($this->cache))->add("$jkt:$jti", $until, $now);
        return $access;
    }

    /** The age of the revocation list after an update, for a health check. Infinite before the first. */
    public function staleness(): float
    {
        $freshAt = $this->known->current()->revocations->freshAt;
        return $freshAt ? ($this->clock)() - $freshAt : INF;
    }

    private function accessOf(#[\SensitiveParameter] string $token, bool $hasProof): Access
    {
        if (strlen($token) > self::MAX_TOKEN_LENGTH) {
            throw new InvalidToken(Reason::Malformed);
        }
        $jwt = new Jwt($token, 'at+jwt');
        $state = $this->known->current();
        if ($state->keys === []) {
            throw new Unavailable($state->failure);
        }
        if (!isset($state->keys[$jwt->kid])) {
            $state = $this->known->withFreshKeys();
        }
        $claims = $jwt->verifiedClaims($state->keys);
        $this->check($claims, $hasProof);
        if ($state->revocations->revoke($claims)) {
            throw new InvalidToken(Reason::Revoked);
        }
        if (!$this->failOpen && ($this->clock)() - $state->revocations->freshAt > $this->maxStaleness) {
            throw new Unavailable($state->failure ?? 'the revocation feed is an old copy, or a clock is wrong');
        }
        return new Access($claims);
    }

    /** @param array<string, mixed> $claims */
    private function check(array $claims, bool $hasProof): void
    {
        $now = ($this->clock)();
        $reason = match (true) {
            !self::isWellFormed($claims) => Reason::Malformed,
            // A token that is bound to a key is worth nothing without a proof of that key.
            !$hasProof && array_key_exists('cnf', $claims) => Reason::WrongType,
            $claims['iss'] !== $this->issuer => Reason::WrongIssuer,
            !in_array($this->audience, (array) $claims['aud'], true) => Reason::WrongAudience,
            $now >= $claims['exp'] + $this->leeway => Reason::Expired,
            max($claims['iat'], $claims['nbf'] ?? 0) > $now + self::CLOCK_MARGIN => Reason::NotYetValid,
            !empty($claims['demo']) && !$this->allowDemo => Reason::Demo,
            default => null,
        };
        if ($reason !== null) {
            throw new InvalidToken($reason);
        }
    }

    /** @param array<string, mixed> $claims */
    private static function isWellFormed(array $claims): bool
    {
        $audience = $claims['aud'] ?? null;
        $texts = [$claims['tenant'] ?? '', $claims['sid'] ?? '', $claims['demo_role'] ?? ''];
        foreach (['iss', 'sub', 'client_id', 'jti', 'gid'] as $name) {
            $texts[] = $claims[$name] ?? null;
        }
        $lists = [$claims['roles'] ?? null, $claims['permissions'] ?? null, is_string($audience) ? [] : $audience];
        if (isset($claims['derived_from'])) {
            $lists[] = $claims['derived_from'];
        }
        for ($actor = $claims['act'] ?? null; $actor !== null; $actor = $actor['act'] ?? null) {
            $texts[] = $actor['sub'] ?? null;
        }
        foreach ([$texts, ...$lists] as $list) {
            if (!\is_array($list) || !array_is_list($list)) {
                return false;
            }
            foreach ($list as $text) {
                if (!\is_string($text)) {
                    return false;
                }
            }
        }
        return \is_int($claims['iat'] ?? null) && \is_int($claims['exp'] ?? null)
            && \is_int($claims['rev'] ?? null) && \is_int($claims['nbf'] ?? 0);
    }
}
