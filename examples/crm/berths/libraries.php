<?php

declare(strict_types=1);

// Composer's libraries, or else Debian's.
if (is_file(__DIR__ . '/vendor/autoload.php')) {
    require __DIR__ . '/vendor/autoload.php';
} else {
    require 'Nyholm/Psr7/autoload.php';
    require 'Psr/SimpleCache/autoload.php';
    require 'Symfony/Component/Cache/autoload.php';
    require __DIR__ . '/../../../verifiers/php/autoload.php';
}
