<?php

declare(strict_types=1);

namespace Wardkey;

class InvalidToken extends \RuntimeException
{
    public function __construct(public readonly Reason $reason, ?\Throwable $previous = null)
    {
        parent::__construct($reason->message(), 0, $previous);
    }
}
