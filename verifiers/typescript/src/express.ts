import { type Access, parsePermission } from "./access.js";
import { admit, credentialsOf, Refusal } from "./refusal.js";
import { pathOf } from "./urls.js";
import type { Verifier } from "./verifier.js";

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express's types are extended
  namespace Express {
    interface Locals {
      /** Set by `guard`. */
      access: Access;
    }
  }
}

interface Incoming {
  headers: { authorization?: string; dpop?: string | string[] };
  method?: string;
  url?: string;
  /** Unlike `url`, it keeps the prefix of a mounted router. */
  originalUrl?: string;
}

interface Outgoing {
  locals: object;
  writeHead(status: number, headers: Record<string, string>): { end(body: string): unknown };
}

type Middleware = (request: Incoming, response: Outgoing, next: (error?: unknown) => void) => void;

/** Lets a request pass with `response.locals.access`, or answers 401, 403 or 503. */
export function guard(verifier: Verifier, permission?: string): Middleware {
  if (permission !== undefined) parsePermission(permission);
  return (request, response, next) => {
    const finish = (outcome: Access | Refusal): unknown => {
      if (outcome instanceof Refusal) return response.writeHead(outcome.status, outcome.headers).end(outcome.body);
      Object.assign(response.locals, { access: outcome });
      return next();
    };
    const credentials = credentialsOf(request.headers.authorization, () => ({
      proof: String(request.headers.dpop ?? ""),
      method: request.method ?? "",
      url: pathOf(request.originalUrl ?? request.url ?? ""),
    }));
    admit(verifier, credentials, permission).then(finish).catch(next);
  };
}
