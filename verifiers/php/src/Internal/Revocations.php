<?php

declare(strict_types=1);

namespace Wardkey\Internal;

/**
 * All that the feed has said and that still holds.
 *
 * @internal
 */
final class Revocations
{
    private const DIGEST_BYTES = 12;
    /** A digest, its revision, and until when it is kept. */
    private const ENTRY_BYTES = self::DIGEST_BYTES + 8 + 8;

    /**
     * @param float $freshAt When the list was last known to be complete.
     * @param string $entries Sorted, and in one string, which costs a request far less to load than an array.
     */
    public function __construct(
        public readonly string $kid = '',
        public readonly int $iat = 0,
        public readonly int $revision = 0,
        public readonly int $floor = 0,
        public readonly int $newest = 0,
        public readonly float $freshAt = 0,
        public readonly string $entries = '',
    ) {
    }

    /**
     * Null if the feed has another history than this list, so that a whole one is needed.
     *
     * @param array{kid: string, iat: int, since: int, rev: int, floor: int, until: int, entries: array<int>} $feed
     */
    public function plus(array $feed, float $now): ?self
    {
        if ($feed['rev'] < $this->revision && $feed['iat'] <= $this->iat) {
            throw new \RuntimeException('the revocation feed is an old copy');
        }
        $continues = $feed['kid'] === $this->kid && $feed['since'] <= $this->revision && $this->revision <= $feed['rev'];
        if (!$continues && $feed['since'] > 0) {
            return null;
        }
        $kept = $continues ? $this : new self();
        $floor = max($kept->floor, $feed['floor']);
        $entries = str_split($kept->entries, self::ENTRY_BYTES);
        foreach ($feed['entries'] as $digest => $revision) {
            $entries[] = pack('H24JJ', (string) $digest, $revision, $feed['until']);
        }
        // The highest revision of a digest comes last, and so stays.
        sort($entries, SORT_STRING);
        $live = [];
        foreach ($entries as $entry) {
            [1 => $revision, 2 => $until] = unpack('J2', $entry, self::DIGEST_BYTES);
            // By both clocks, since no catch-up brings a dropped entry back.
            if ($revision > $floor && $until > min($now, $feed['iat'])) {
                $live[substr($entry, 0, self::DIGEST_BYTES)] = $entry;
            }
        }
        return new self(
            kid: $feed['kid'],
            iat: max($kept->iat, $feed['iat']),
            revision: $feed['rev'],
            floor: $floor,
            newest: max([$kept->newest, ...array_values($feed['entries'])]),
            freshAt: min(max($this->freshAt, $feed['iat']), $now),
            entries: implode($live),
        );
    }

    /** @param array<string, mixed> $claims */
    public function revoke(array $claims): bool
    {
        if ($claims['rev'] < $this->floor || $claims['rev'] >= $this->newest) {
            return $claims['rev'] < $this->floor;
        }
        foreach (self::subjects($claims) as $subject) {
            if ($this->revisionOf(substr(hash('sha256', $subject, true), 0, self::DIGEST_BYTES)) > $claims['rev']) {
                return true;
            }
        }
        return false;
    }

    private function revisionOf(string $digest): int
    {
        $low = 0;
        $high = intdiv(strlen($this->entries), self::ENTRY_BYTES);
        while ($low < $high) {
            $middle = ($low + $high) >> 1;
            $order = substr_compare($this->entries, $digest, $middle * self::ENTRY_BYTES, self::DIGEST_BYTES);
            if ($order === 0) {
                return unpack('J', $this->entries, $middle * self::ENTRY_BYTES + self::DIGEST_BYTES)[1];
            } elseif ($order < 0) {
                $low = $middle + 1;
            } else {
                $high = $middle;
            }
        }
        return 0;
    }

    /**
     * @param array<string, mixed> $claims
     * @return list<string>
     */
    private static function subjects(array $claims): array
    {
        $subjects = ["token:$claims[jti]", "grant:$claims[gid]", "client:$claims[client_id]"];
        foreach ((array) $claims['aud'] as $audience) {
            $subjects[] = "audience:$audience";
        }
        if (isset($claims['derived_from'])) {
            array_push($subjects, ...$claims['derived_from']);
        }
        if (isset($claims['sid'])) {
            array_push($subjects, "user:$claims[sub]", "session:$claims[sid]");
        }
        if (isset($claims['tenant'])) {
            array_push($subjects, "tenant:$claims[tenant]", "membership:$claims[tenant]:$claims[sub]");
            foreach ([...$claims['roles'], ...(array) ($claims['demo_role'] ?? [])] as $role) {
                array_push($subjects, "role:$role", "override:$claims[tenant]:$role");
            }
        }
        return $subjects;
    }
}
