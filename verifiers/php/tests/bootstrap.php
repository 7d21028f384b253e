<?php

declare(strict_types=1);

// The libraries are Debian's. VENDOR names the folder into which Composer has installed the package.
require 'Nyholm/Psr7/autoload.php';
require 'Psr/SimpleCache/autoload.php';
require 'Symfony/Component/Cache/autoload.php';
require 'phpseclib3/autoload.php';

if (getenv('VENDOR')) {
    require getenv('VENDOR') . '/autoload.php';
} else {
    require __DIR__ . '/../autoload.php';
}
require __DIR__ . '/World.php';
