<?php

declare(strict_types=1);

namespace Wardkey\Internal;

use Psr\SimpleCache\CacheInterface;
use Wardkey\InvalidProof;
use Wardkey\Reason;
use Wardkey\Unavailable;

/**
 * The proofs that were accepted and are still within their time.
 *
 * @internal
 */
final class SeenProofs
{
    /** Seconds, for a cache that rounds lifetimes, and for workers whose clocks differ. */
    private const MARGIN = 5;

    public function __construct(private readonly CacheInterface $cache)
    {
    }

    public function add(string $id, int $until, float $now): void
    {
        $key = 'wardkey.proof.' . substr(hash('sha256', $id), 0, 32);
        // PSR-16 has no atomic add. Reading a mark back narrows the race, and shows a cache that keeps nothing.
        $mark = bin2hex(random_bytes(8));
        try {
            $kept = $this->cache->get($key);
            if ($kept === null && $this->cache->set($key, $mark, $until - (int) $now + self::MARGIN)) {
                $kept = $this->cache->get($key);
            }
        } catch (\Exception $error) {
            throw new Unavailable($error->getMessage(), Reason::Busy);
        }
        if ($kept === null) {
            throw new Unavailable('the cache does not keep the proof', Reason::Busy);
        }
        if ($kept !== $mark) {
            throw new InvalidProof(Reason::ReplayedProof);
        }
    }
}
