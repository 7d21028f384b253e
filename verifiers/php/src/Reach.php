<?php

declare(strict_types=1);

namespace Wardkey;

/** How far a permission goes, narrowest first. To compare, ask `can('a.b:team')`. */
enum Reach: string
{
    case Own = 'own';
    case Assigned = 'assigned';
    case Team = 'team';
    case Region = 'region';
    case Tenant = 'tenant';
}
