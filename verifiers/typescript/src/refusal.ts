import { type Access, parsePermission } from "./access.js";
import { InvalidProof, InvalidToken, type Reason, Unavailable } from "./errors.js";
import { type Dpop, PROOF_ALGORITHMS } from "./proof.js";
import type { Verifier } from "./verifier.js";

const ALGS = `algs="${PROOF_ALGORITHMS}"`;

/** The answer to a request that may not pass (RFC 6750 §3, RFC 9449 §7). */
export class Refusal {
  readonly headers: Record<string, string> = { "Content-Type": "application/json" };
  readonly body: string;

  constructor(readonly status: 401 | 403 | 503, error: string, description: string, dpop?: Dpop, reason?: Reason) {
    this.body = JSON.stringify({ error, error_description: description });
    const details = `error="${error}", error_description="${description}"`;
    if (status === 503) this.headers["Retry-After"] = "5";
    else if (error === "unauthorized") this.headers["WWW-Authenticate"] = "Bearer";
    else if (dpop) this.headers["WWW-Authenticate"] = `DPoP ${details}, ${ALGS}`;
    // It may be a bound token under the wrong scheme.
    else if (reason === "wrong_type") this.headers["WWW-Authenticate"] = `Bearer ${details}, DPoP ${ALGS}`;
    else this.headers["WWW-Authenticate"] = `Bearer ${details}`;
  }
}

export interface Credentials {
  token?: string;
  /** Set under the DPoP scheme. */
  dpop?: Dpop;
}

export function credentialsOf(authorization: string | null | undefined, readDpop: () => Dpop): Credentials {
  const found = /^(?:Bearer|(DPoP)) +(\S.*)$/i.exec(authorization?.trim() ?? "");
  return { token: found?.[2], dpop: found?.[1] ? readDpop() : undefined };
}

export async function admit(verifier: Verifier, { token, dpop }: Credentials, permission?: string): Promise<Access | Refusal> {
  if (permission !== undefined) parsePermission(permission);
  if (!token) return new Refusal(401, "unauthorized", "send an access token as Authorization: Bearer");
  try {
    const access = await (dpop ? verifier.verifyDpop(token, dpop) : verifier.verify(token));
    if (permission === undefined || access.can(permission)) return access;
    return new Refusal(403, "insufficient_scope", `this needs the permission ${permission}`, dpop);
  } catch (error) {
    if (error instanceof Unavailable) return new Refusal(503, "temporarily_unavailable", error.message);
    if (!(error instanceof InvalidToken)) throw error;
    return new Refusal(401, error instanceof InvalidProof ? "invalid_dpop_proof" : "invalid_token", error.message, dpop, error.reason);
  }
}
