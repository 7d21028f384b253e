<?php

declare(strict_types=1);

namespace Wardkey;

/** The token may be good, so answer 503, not 401. The previous exception tells of the last failure. */
final class Unavailable extends InvalidToken
{
    public function __construct(?string $failure, Reason $reason = Reason::Unavailable)
    {
        parent::__construct($reason, $failure === null ? null : new \RuntimeException($failure));
    }
}
