<?php

// The PHP verifier's side of the benchmark. Each check starts as a request does: with nothing but the cache.

declare(strict_types=1);

use Symfony\Component\Cache\Adapter\ArrayAdapter;
use Symfony\Component\Cache\Psr16Cache;
use Wardkey\Access;
use Wardkey\Internal\Jwt;
use Wardkey\Internal\Keys;
use Wardkey\InvalidToken;
use Wardkey\Verifier;

require __DIR__ . '/../../examples/crm/berths/libraries.php';

const BATCHES = 301;
const BATCH = 20;

// In memory, which leaves out the delay of whichever shared cache a module chooses.
$cache = new Psr16Cache(new ArrayAdapter());
$forgetKeys = fn () => (new ReflectionClass(Keys::class))->setStaticPropertyValue('parsed', []);
$verify = fn (string $token): Access => (new Verifier(getenv('ISSUER'), getenv('AUDIENCE'), $cache))->verify($token);

while ($line = fgets(STDIN)) {
    [$command, $token] = explode(' ', trim($line));
    $verify($token);
    if ($command === 'watch') {
        echo "ok\n";
        try {
            while ($verify($token)) {
                usleep(2000);
            }
        } catch (InvalidToken $error) {
            echo "{$error->reason->value}\n";
        }
        continue;
    }
    $keys = Keys::readSet(file_get_contents(getenv('ISSUER') . '/jwks'));
    $works = [
        fn (): mixed => $verify($token)->can('clients.view'),
        // OpenSSL's check of the signature, and the decoding around it.
        fn (): mixed => (new Jwt($token, 'at+jwt'))->verifiedClaims($keys),
    ];
    $times = [];
    for ($batch = 0; $batch < BATCHES; $batch++) {
        foreach ($works as $place => $work) {
            $started = hrtime(true);
            for ($run = 0; $run < BATCH; $run++) {
                $forgetKeys();
                $work();
            }
            $times[$place][] = (hrtime(true) - $started) / 1000 / BATCH;
        }
    }
    sort($times[0]);
    sort($times[1]);
    echo $times[0][BATCHES >> 1], ' ', $times[1][BATCHES >> 1], "\n";
}
