<?php

declare(strict_types=1);

namespace Wardkey\Tests;

use Nyholm\Psr7\Factory\Psr17Factory;
use Nyholm\Psr7\Response;
use Nyholm\Psr7\ServerRequest;
use PHPUnit\Framework\TestCase;
use Symfony\Component\Cache\Adapter\ArrayAdapter;
use Symfony\Component\Cache\Adapter\NullAdapter;
use Symfony\Component\Cache\Psr16Cache;
use Wardkey\Guard;

final class DpopTest extends TestCase
{
    private const GOOD = 'DPoP ok: ES256';
    private const BAD_PROOF = '401 DPoP error="invalid_dpop_proof"';
    private const ALGS = 'algs="ES256 PS256 EdDSA Ed25519"';

    public function testAProofCountsOnceAmongAllWorkers()
    {
        $world = new World();
        $this->assertSame('200', self::told($world->verifier(), self::GOOD, scheme: 'dpop'));
        $this->assertSame(
            self::BAD_PROOF . ', error_description="the proof has been used before", ' . self::ALGS,
            self::told($world->verifier(), self::GOOD),
        );
    }

    public function testAProofMatchesThePublicUrlAndTheEscapedPath()
    {
        $verifier = (new World())->verifier(publicUrl: 'https://gate.example.com/billing');
        $this->assertSame('200', self::told($verifier, 'a public URL with a prefix'));
        $path = '/api/%C3%A9~%40%2B%20%25';
        $this->assertSame('200', self::told((new World())->verifier(), 'DPoP ok: other escapes', path: $path));
    }

    public function testACacheThatKeepsNothingRefusesProofs()
    {
        $verifier = (new World())->verifier(cache: new Psr16Cache(new NullAdapter()));
        $this->assertSame('503', self::told($verifier, self::GOOD));
    }

    public function testAProofIsCachedForAsLongAsItCounts()
    {
        $cache = new class (new ArrayAdapter()) extends Psr16Cache {
            public $lastLifetime;

            public function set($key, $value, $ttl = null): bool
            {
                return parent::set($key, $value, $this->lastLifetime = $ttl);
            }
        };
        $this->assertSame('200', self::told((new World())->verifier(cache: $cache), 'DPoP ok: a minute ahead'));
        $this->assertSame(125, $cache->lastLifetime);
    }

    public static function refusals()
    {
        return [
            [self::GOOD, ['proofs' => 0], self::BAD_PROOF . ', error_description="the request needs'],
            [self::GOOD, ['proofs' => 2], self::BAD_PROOF . ', error_description="the request needs'],
            [self::GOOD, ['path' => '/api/clients'], self::BAD_PROOF],
            [self::GOOD, ['permission' => 'a.b'], '403 DPoP error="insufficient_scope"'],
            [self::GOOD, ['scheme' => 'Bearer'], '401 Bearer error="invalid_token"'],
            ['DPoP ok: a POST', [], self::BAD_PROOF],
            ['DPoP wrong_request: another host', [], self::BAD_PROOF],
            ['DPoP stale_proof: too old', [], self::BAD_PROOF],
            ['DPoP not_bound: a bearer token', [], '401 DPoP error="invalid_token"'],
            ['DPoP wrong_key: another key', [], '401 DPoP error="invalid_token"'],
        ];
    }

    /** @dataProvider refusals */
    public function testTheGuardRefusesAsRfc9449Says($name, $changes, $start)
    {
        $answer = self::told((new World())->verifier(), $name, ...$changes);
        $this->assertStringStartsWith($start, $answer);
        $this->assertStringEndsWith(self::ALGS, $answer);
    }

    private static function told($verifier, $name, $scheme = 'DPoP', $proofs = 1, $permission = 'a.mine', $path = '/api/invoices')
    {
        $headers = ['Authorization' => "$scheme " . World::tokenOf($name), 'X-Forwarded-Host' => 'other.example.com'];
        $headers += array_filter(['DPoP' => array_fill(0, $proofs, World::proofOf($name))]);
        $request = new ServerRequest('GET', "https://other.example.com$path?a=1", $headers);
        $response = (new Guard($verifier, new Psr17Factory(), $permission))($request, fn () => new Response());
        return trim($response->getStatusCode() . ' ' . $response->getHeaderLine('WWW-Authenticate'));
    }
}
