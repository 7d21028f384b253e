<?php

declare(strict_types=1);

namespace Wardkey\Internal;

/**
 * What the workers share through the cache. It is one value, so that its parts always fit together.
 *
 * @internal
 */
final class State
{
    /**
     * @param ?array{keys: string, feed: string} $uris
     * @param array<string, array{string, string}> $keys
     * @param float $dueAt From then on a request updates first.
     * @param bool $isInGrace That time was put off for a worker that is updating.
     * @param ?float $hungAt When an attempt last failed slowly.
     */
    public function __construct(
        public Revocations $revocations = new Revocations(),
        public ?array $uris = null,
        public array $keys = [],
        public float $keysAt = 0,
        public float $keysAskedAt = 0,
        public float $dueAt = 0,
        public bool $isInGrace = false,
        public float $scheduledAt = 0,
        public ?float $hungAt = null,
        public ?string $failure = null,
    ) {
    }

    /** Also if a clock was put back, or the host that set the time is ahead. */
    public function isDue(float $now): bool
    {
        return $now >= $this->dueAt || $now < $this->scheduledAt;
    }

    /** @param array<string, mixed> $stored */
    public static function fromArray(array $stored): self
    {
        $stored['revocations'] = new Revocations(...$stored['revocations']);
        return new self(...$stored);
    }

    /**
     * Without objects, which some caches refuse.
     *
     * @return array<string, mixed>
     */
    public function toArray(): array
    {
        return ['revocations' => get_object_vars($this->revocations)] + get_object_vars($this);
    }
}
