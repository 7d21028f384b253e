import type { Access } from "./access.js";
import { admit, type Credentials, credentialsOf, Refusal } from "./refusal.js";
import { pathOf } from "./urls.js";
import type { Verifier } from "./verifier.js";

/**
 * For Next.js middleware, and whatever else has `Request` and `Response`. Returns the access, or
 * the response that refuses it. Pass a bearer token itself if it came another way than in the header.
 */
export async function guard(verifier: Verifier, request: Request | string | undefined, permission?: string): Promise<Access | Response> {
  const outcome = await admit(verifier, typeof request === "object" ? credentialsIn(request) : { token: request }, permission);
  return outcome instanceof Refusal ? new Response(outcome.body, { status: outcome.status, headers: outcome.headers }) : outcome;
}

function credentialsIn(request: Request): Credentials {
  const { headers } = request;
  return credentialsOf(headers.get("Authorization"), () => ({ proof: headers.get("DPoP") ?? "", method: request.method, url: pathOf(request.url) }));
}
