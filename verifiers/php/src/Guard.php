<?php

declare(strict_types=1);

namespace Wardkey;

use Psr\Http\Message\ResponseFactoryInterface;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;
use Wardkey\Internal\Proof;

/** Lets a request pass with the attribute `Access::class`, or answers 401, 403 or 503 (RFC 6750 §3, RFC 9449 §7). */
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
        if (!preg_match('/^(Bearer|DPoP) +(\S.*)$/i', trim($request->getHeaderLine('Authorization')), $found)) {
            $refusal = $this->refusal(401, 'unauthorized', 'send an access token as Authorization: Bearer');
            return $refusal->withHeader('WWW-Authenticate', 'Bearer');
        }
        $isDpop = strcasecmp($found[1], 'DPoP') === 0;
        try {
            $access = $isDpop ? $this->verifyDpop($found[2], $request) : $this->verifier->verify($found[2]);
        } catch (Unavailable $error) {
            return $this->refusal(503, 'temporarily_unavailable', $error->getMessage())->withHeader('Retry-After', '5');
        } catch (InvalidToken $error) {
            $code = $error instanceof InvalidProof ? 'invalid_dpop_proof' : 'invalid_token';
            return $this->challenge($isDpop, 401, $code, $error->getMessage(), $error->reason);
        }
        if ($this->permission !== null && !$access->can($this->permission)) {
            return $this->challenge($isDpop, 403, 'insufficient_scope', "this needs the permission $this->permission");
        }
        return $next($request->withAttribute(Access::class, $access));
    }

    private function verifyDpop(#[\SensitiveParameter] string $token, ServerRequestInterface $request): Access
    {
        // Only the path, since the client chooses the rest of the URI.
        $path = $request->getUri()->getPath();
        $path = str_starts_with($path, '/') ? $path : "/$path";
        return $this->verifier->verifyDpop($token, $request->getHeaderLine('DPoP'), $request->getMethod(), $path);
    }

    private function challenge(
        bool $isDpop,
        int $status,
        string $error,
        string $description,
        ?Reason $reason = null,
    ): ResponseInterface {
        $details = "error=\"$error\", error_description=\"$description\"";
        $challenge = match (true) {
            $isDpop => "DPoP $details, " . Proof::algs(),
            // It may be a bound token under the wrong scheme.
            $reason === Reason::WrongType => "Bearer $details, DPoP " . Proof::algs(),
            default => "Bearer $details",
        };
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
