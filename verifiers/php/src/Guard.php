<?php

declare(strict_types=1);

namespace Wardkey;

use Psr\Http\Message\ResponseFactoryInterface;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;

/** Lets a request pass with the attribute `Access::class`, or answers 401, 403 or 503 (RFC 6750 §3). */
final class Guard
{
    public function __construct(
        private readonly Verifier $verifier,
        private readonly ResponseFactoryInterface $responses,
        private readonly ?string $permission = null,
    ) {
        if ($permission !== null) {
            Access::split($permission);
        }
    }

    /** @param callable(ServerRequestInterface): ResponseInterface $next */
    public function __invoke(ServerRequestInterface $request, callable $next): ResponseInterface
    {
        if (!preg_match('/^Bearer +(\S.*)$/i', trim($request->getHeaderLine('Authorization')), $found)) {
            $refusal = $this->refusal(401, 'unauthorized', 'send an access token as Authorization: Bearer');
            return $refusal->withHeader('WWW-Authenticate', 'Bearer');
        }
        try {
            $access = $this->verifier->verify($found[1]);
        } catch (Unavailable $error) {
            return $this->refusal(503, 'temporarily_unavailable', $error->getMessage())->withHeader('Retry-After', '5');
        } catch (InvalidToken $error) {
            return $this->challenge(401, 'invalid_token', $error->getMessage());
        }
        if ($this->permission !== null && !$access->can($this->permission)) {
            return $this->challenge(403, 'insufficient_scope', "this needs the permission $this->permission");
        }
        return $next($request->withAttribute(Access::class, $access));
    }

    private function challenge(int $status, string $error, string $description): ResponseInterface
    {
        $challenge = "Bearer error=\"$error\", error_description=\"$description\"";
        return $this->refusal($status, $error, $description)->withHeader('WWW-Authenticate', $challenge);
    }

    private function refusal(int $status, string $error, string $description): ResponseInterface
    {
        $response = $this->responses->createResponse($status)->withHeader('Content-Type', 'application/json');
        $body = ['error' => $error, 'error_description' => $description];
        $response->getBody()->write(json_encode($body, JSON_THROW_ON_ERROR));
        return $response;
    }
}
