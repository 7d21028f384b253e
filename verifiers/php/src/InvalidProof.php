<?php

declare(strict_types=1);

namespace Wardkey;

/** The DPoP proof is at fault, so a new token would not help. */
final class InvalidProof extends InvalidToken
{
}
