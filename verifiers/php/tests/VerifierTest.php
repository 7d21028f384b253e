<?php

declare(strict_types=1);

namespace Wardkey\Tests;

use Nyholm\Psr7\Factory\Psr17Factory;
use Nyholm\Psr7\Response;
use Nyholm\Psr7\ServerRequest;
use PHPUnit\Framework\TestCase;
use Symfony\Component\Cache\Adapter\NullAdapter;
use Symfony\Component\Cache\Psr16Cache;
use Wardkey\Access;
use Wardkey\Guard;
use Wardkey\Internal\Http;

final class VerifierTest extends TestCase
{
    public function testTheGuardAnswersAsRfc6750Says()
    {
        $call = function ($world, $permission, $authorization) {
            $response = (new Guard($world->verifier(), new Psr17Factory(), $permission))(
                new ServerRequest('GET', '/', ['Authorization' => $authorization]),
                fn ($request) => new Response(body: $request->getAttribute(Access::class)->subject),
            );
            $told = $response->getHeaderLine('WWW-Authenticate') . $response->getHeaderLine('Retry-After');
            return $response->getStatusCode() . ' ' . ($told ?: $response->getBody());
        };
        $good = 'bearer ' . World::tokenOf(World::GOOD);
        $this->assertSame('200 pat', $call(new World(), 'a.mine', $good));
        $this->assertSame('200 pat', $call(new World(), null, $good));
        $this->assertSame('401 Bearer', $call(new World(), 'a.mine', ''));
        $this->assertSame('401 Bearer', $call(new World(), 'a.mine', 'Basic YTpi'));
        $this->assertSame(
            '401 Bearer error="invalid_token", error_description="the token has expired"',
            $call(new World(), 'a.mine', 'Bearer ' . World::tokenOf('expired: at exp')),
        );
        $this->assertSame(
            '403 Bearer error="insufficient_scope", error_description="this needs the permission a.mine:team"',
            $call(new World(), 'a.mine:team', $good),
        );
        $this->assertSame('503 5', $call(new World(['now' => 1, 'serve' => []]), 'a.mine', $good));
        $this->expectExceptionMessage('is not resource.action');
        $call(new World(), 'a.mine:tema', '');
    }

    /**
     * @testWith [0, 0, "pat", 1]
     *           [0, 0.5, "revoked", 2]
     *           [60, 0, "revoked", 2]
     */
    public function testOthersGoOnDuringAnUpdateOnlyWhileTheListIsFresh($idle, $delay, $verdict, $requests)
    {
        $world = new World();
        $world->verdict();
        [$world->step, $world->requests] = [World::steps('an old copy brings no token back')[1], []];
        $world->step['now'] += $idle;
        $world->meanwhile = function () use ($world, $delay, &$seen) {
            $world->step['now'] += $delay;
            $seen = $world->verdict();
        };
        $this->assertSame(['revoked', $verdict], [$world->verdict(), $seen]);
        $this->assertCount($requests, $world->requests);
    }

    /**
     * @testWith [0, 2, "revoked"]
     *           [3, 60, "revoked"]
     *           [3, 2, "pat"]
     */
    public function testAfterAFailureOthersGoOnOnlyWhileWardkeyHangs($failsAfter, $idle, $verdict)
    {
        $world = new World();
        $world->verdict();
        $world->step['now']++;
        $world->meanwhile = fn () => $world->step['now'] += $failsAfter;
        $world->verdict();
        $world->step['now'] += $idle;
        $world->step['serve'] = World::steps('an old copy brings no token back')[1]['serve'];
        $world->meanwhile = function () use ($world, &$seen) {
            $seen = $world->verdict();
        };
        $this->assertSame(['revoked', $verdict], [$world->verdict(), $seen]);
    }

    public function testASlowAnswerDoesNotUndoANewerOne()
    {
        $world = new World();
        $world->verdict();
        $world->step = World::steps('a replayed copy grows stale')[1];
        $world->meanwhile = function () use ($world) {
            $world->step['serve'] = World::steps('an old copy brings no token back')[1]['serve'];
            $world->verdict();
        };
        $this->assertSame(['revoked', 'revoked', []], [$world->verdict(), $world->verdict(), $world->errors]);
    }

    public function testACacheThatKeepsNothingCostsOnlyRequests()
    {
        $world = new World();
        $this->assertSame('pat', $world->verdict(cache: new Psr16Cache(new NullAdapter())));
    }

    public function testAnOutageIsToldOnce()
    {
        $world = new World(['now' => 0, 'serve' => []]);
        foreach ([1, 2, 3] as $world->step['now']) {
            $this->assertSame('unavailable', $world->verdict());
        }
        $this->assertSame(['wardkey: cannot update the keys and revocations: down'], $world->errors);
    }

    /**
     * @testWith ["302 Found", 0, "answers 302"]
     *           ["200 OK", 2097153, "more than 2 MiB"]
     */
    public function testARedirectOrAHugeAnswerIsRefused($status, $size, $fault)
    {
        $script = '$s = stream_socket_server("tcp://127.0.0.1:0"); echo stream_socket_get_name($s, false), "\n";'
            . '$c = stream_socket_accept($s); fread($c, 9999);'
            . '@fwrite($c, "HTTP/1.1 $argv[1]\r\nLocation: /elsewhere\r\n\r\n" . str_repeat(" ", (int) $argv[2]));';
        $server = proc_open([PHP_BINARY, '-r', $script, $status, (string) $size], [1 => ['pipe', 'w']], $pipes);
        $this->expectExceptionMessage($fault);
        Http::get('http://' . trim(fgets($pipes[1])), 30);
        proc_close($server);
    }

    /**
     * @testWith [{"issuer": "http://id.example.com"}, "must be an https URL"]
     *           [{"issuer": "http://localhost.example.com"}, "must be an https URL"]
     *           [{"issuer": "http://localhost:80@example.com"}, "must be an https URL"]
     *           [{"audience": ""}, "audience is required"]
     *           [{"maxStaleness": 2}, "at least 3 seconds"]
     *           [{"leeway": 31}, "from 0 to 30"]
     *           [{"publicUrl": "billing.example.com"}, "http or https URL"]
     *           [{"publicUrl": "https://billing.example.com/?a"}, "without a query"]
     */
    public function testUnsafeSettingsAreRefused($options, $fault)
    {
        $this->expectExceptionMessage($fault);
        (new World())->verifier(...$options);
    }
}
