<?php

declare(strict_types=1);

// For applications without Composer. They load the PSR interfaces themselves.
spl_autoload_register(static function (string $class): void {
    $file = __DIR__ . '/src/' . strtr(substr($class, strlen('Wardkey\\')), '\\', '/') . '.php';
    if (str_starts_with($class, 'Wardkey\\') && is_file($file)) {
        require $file;
    }
});
