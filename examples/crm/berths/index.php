<?php

// The berths module. Nothing outlives a request here but the cache.

declare(strict_types=1);

use Nyholm\Psr7\Factory\Psr17Factory;
use Nyholm\Psr7\Response;
use Nyholm\Psr7\ServerRequest;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;
use Symfony\Component\Cache\Adapter\FilesystemAdapter;
use Symfony\Component\Cache\Psr16Cache;
use Wardkey\Access;
use Wardkey\Guard;
use Wardkey\Verifier;

require __DIR__ . '/libraries.php';

const BERTHS = [
    'north' => ['b1' => 'Pontoon A, 12 m', 'b2' => 'Pontoon B, 18 m'],
    'south' => ['b3' => 'Lagoon quay, 9 m'],
];

$cache = new Psr16Cache(new FilesystemAdapter(directory: getenv('CRM_DATA') . '/berths'));
$verifier = new Verifier(issuer: getenv('ISSUER'), audience: 'urn:crm:berths', cache: $cache, allowDemo: true);
$guard = fn (string $permission): Guard => new Guard($verifier, new Psr17Factory(), $permission);

$list = function (ServerRequestInterface $request) use ($cache): ResponseInterface {
    $berths = [];
    foreach (BERTHS[$request->getAttribute(Access::class)->tenant] ?? [] as $id => $name) {
        $berths[] = ['id' => $id, 'name' => $name, 'status' => $cache->get("berth.$id", 'free')];
    }
    return new Response(200, ['Content-Type' => 'application/json'], json_encode($berths));
};

$reserve = function (ServerRequestInterface $request) use ($cache): ResponseInterface {
    $id = $request->getAttribute('id');
    if (!isset(BERTHS[$request->getAttribute(Access::class)->tenant][$id])) {
        return new Response(404);
    }
    $cache->set("berth.$id", 'reserved');
    return new Response(204);
};

// A framework would do the rest.
$request = new ServerRequest($_SERVER['REQUEST_METHOD'], $_SERVER['REQUEST_URI'], getallheaders());
$route = "{$request->getMethod()} {$request->getUri()->getPath()}";
$response = match (true) {
    $route === 'GET /berths' => $guard('berths.view')($request, $list),
    preg_match('~^POST /berths/(\w+)/reserve$~', $route, $found) === 1
        => $guard('berths.edit')($request->withAttribute('id', $found[1]), $reserve),
    default => new Response(404),
};
foreach (array_keys($response->getHeaders()) as $name) {
    // With the status, since PHP makes any answer with WWW-Authenticate a 401.
    header("$name: {$response->getHeaderLine($name)}", true, $response->getStatusCode());
}
http_response_code($response->getStatusCode());
echo $response->getBody();
