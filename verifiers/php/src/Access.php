<?php

declare(strict_types=1);

namespace Wardkey;

/** What a verified token allows. */
final class Access
{
    /** A user's id, or a machine's client id. */
    public readonly string $subject;
    public readonly ?string $tenant;
    /** @var list<string> */
    public readonly array $roles;

    /** @param array<string, mixed> $claims */
    public function __construct(public readonly array $claims)
    {
        $this->subject = $claims['sub'];
        $this->tenant = $claims['tenant'] ?? null;
        $this->roles = $claims['roles'];
    }

    /** The reach with which the permission is held. `clients.view:team` asks for that reach or a wider one. */
    public function can(string $permission): ?Reach
    {
        [$name, $least] = self::split($permission);
        foreach (array_reverse(Reach::cases()) as $reach) {
            if (in_array($reach === Reach::Tenant ? $name : "$name:$reach->value", $this->claims['permissions'], true)) {
                return $reach;
            }
            if ($reach === $least) {
                break;
            }
        }
        return null;
    }

    /**
     * @internal
     * @return array{string, Reach}
     */
    public static function split(string $permission): array
    {
        $least = preg_match('/^([\w.-]+)(?::(\w+))?$/D', $permission, $parts) ? Reach::tryFrom($parts[2] ?? 'own') : null;
        if ($least === null) {
            $reaches = implode(', ', array_column(Reach::cases(), 'value'));
            throw new \InvalidArgumentException("'$permission' is not resource.action, with or without a reach: $reaches");
        }
        return [$parts[1], $least];
    }
}
