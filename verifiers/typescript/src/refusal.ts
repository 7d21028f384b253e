import { type Access, parsePermission } from "./access.js";
import { InvalidToken, Unavailable } from "./errors.js";
import type { Verifier } from "./verifier.js";

/** The answer to a request that may not pass (RFC 6750 §3). */
export class Refusal {
  readonly headers: Record<string, string> = { "Content-Type": "application/json" };
  readonly body: string;

  constructor(readonly status: 401 | 403 | 503, error: string, description: string) {
    this.body = JSON.stringify({ error, error_description: description });
    if (status === 503) this.headers["Retry-After"] = "5";
    else if (error === "unauthorized") this.headers["WWW-Authenticate"] = "Bearer";
    else this.headers["WWW-Authenticate"] = `Bearer error="${error}", error_description="${description}"`;
  }
}

export function bearerToken(authorization: string | null | undefined): string | undefined {
  return /^Bearer +(\S.*)$/i.exec(authorization?.trim() ?? "")?.[1];
}

export async function admit(verifier: Verifier, token: string | undefined, permission?: string): Promise<Access | Refusal> {
  if (permission !== undefined) parsePermission(permission);
  if (!token) return new Refusal(401, "unauthorized", "send an access token as Authorization: Bearer");
  try {
    const access = await verifier.verify(token);
    if (permission === undefined || access.can(permission)) return access;
    return new Refusal(403, "insufficient_scope", `this needs the permission ${permission}`);
  } catch (error) {
    if (error instanceof Unavailable) return new Refusal(503, "temporarily_unavailable", error.message);
    if (error instanceof InvalidToken) return new Refusal(401, "invalid_token", error.message);
    throw error;
  }
}
