<?php

declare(strict_types=1);

namespace Wardkey\Tests;

use PHPUnit\Framework\TestCase;
use Wardkey\InvalidToken;
use Wardkey\Unavailable;

final class VectorsTest extends TestCase
{
    public static function scenarios()
    {
        foreach (World::scenarios() as ['name' => $name, 'options' => $options, 'steps' => $steps]) {
            // Here the cache sets that limit, which DpopTest covers.
            if (isset($options['max_proofs'])) {
                continue;
            }
            yield "$name, with a verifier for each request" => [$options, $steps, false];
            yield "$name, in a worker that stays" => [$options, $steps, true];
        }
    }

    /** @dataProvider scenarios */
    public function testScenario($options, $steps, $stays)
    {
        $world = new World();
        $verifier = null;
        foreach ($steps as $index => $step) {
            [$world->step, $world->requests] = [$step, []];
            $verifier = $stays && $verifier ? $verifier : $world->verifier(
                allowDemo: $options['allow_demo'],
                failOpen: $options['fail_open'],
                maxStaleness: $options['max_staleness'],
                leeway: $options['leeway'],
                audience: $options['audience'] ?? World::vectors()['audience'],
                publicUrl: $options['public_url'] ?? null,
            );
            try {
                [$access, $outcome] = [self::take($verifier, $step), 'ok'];
            } catch (InvalidToken $error) {
                $outcome = $error->reason->value;
                $this->assertSame(in_array($outcome, ['unavailable', 'busy']), $error instanceof Unavailable);
            }
            $this->assertSame($step['expect'], $outcome, "step $index");
            if (isset($step['requests'])) {
                $this->assertSame($step['requests'], $world->requests, "step $index");
            }
            foreach ($step['can'] ?? [] as $permission => $reach) {
                $this->assertSame($reach, $access->can($permission)?->value, $permission);
            }
        }
    }

    private static function take($verifier, $step)
    {
        $texts = World::vectors()['texts'];
        return isset($step['dpop'])
            ? $verifier->verifyDpop($texts[$step['token']], ...['proof' => $texts[$step['dpop']['proof']]] + $step['dpop'])
            : $verifier->verify($texts[$step['token']]);
    }
}
