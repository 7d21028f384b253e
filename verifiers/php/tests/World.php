<?php

declare(strict_types=1);

namespace Wardkey\Tests;

use Symfony\Component\Cache\Adapter\ArrayAdapter;
use Symfony\Component\Cache\Psr16Cache;
use Wardkey\InvalidToken;
use Wardkey\Verifier;

/** The time and the documents of one step, the requests that were made in it, and the workers' cache. */
final class World
{
    public const GOOD = 'permissions and reaches';

    public $requests = [];
    public $errors = [];
    /** Runs once, while the next request is under way. */
    public $meanwhile;
    private $cache;

    public function __construct(public $step = null)
    {
        $this->step ??= self::steps(self::GOOD)[0];
        $this->cache = new Psr16Cache(new ArrayAdapter());
    }

    public static function vectors()
    {
        static $vectors;
        return $vectors ??= json_decode(file_get_contents(__DIR__ . '/../../vectors/vectors.json'), true);
    }

    public static function scenarios()
    {
        return [...self::vectors()['scenarios'], ...self::vectors()['dpop_scenarios']];
    }

    public static function steps($name)
    {
        return array_column(self::scenarios(), 'steps', 'name')[$name];
    }

    public static function tokenOf($name)
    {
        return self::vectors()['texts'][self::steps($name)[0]['token']];
    }

    public static function proofOf($name)
    {
        return self::vectors()['texts'][self::steps($name)[0]['dpop']['proof']];
    }

    public function verifier(...$options)
    {
        return new Verifier(...$options + [
            'issuer' => self::vectors()['issuer'],
            'audience' => self::vectors()['audience'],
            'cache' => $this->cache,
            'fetch' => $this->fetch(...),
            'clock' => fn () => $this->step['now'],
            'onError' => fn ($error) => $this->errors[] = $error,
        ]);
    }

    /** What a new worker says of the good token. */
    public function verdict(...$options)
    {
        try {
            return $this->verifier(...$options)->verify(self::tokenOf(self::GOOD))->subject;
        } catch (InvalidToken $error) {
            return $error->reason->value;
        }
    }

    private function fetch($url)
    {
        $this->requests[] = $path = str_replace(self::vectors()['issuer'], '', $url);
        $place = $this->step['serve'][$path] ?? null;
        [$meanwhile, $this->meanwhile] = [$this->meanwhile, null];
        $meanwhile && $meanwhile();
        return self::vectors()['texts'][$place ?? throw new \RuntimeException('down')];
    }
}
