import type { Access } from "./access.js";
import { admit, bearerToken, Refusal } from "./refusal.js";
import type { Verifier } from "./verifier.js";

/**
 * For Next.js middleware, and whatever else has `Request` and `Response`. Returns the access, or
 * the response that refuses it. Pass the token itself if it came another way than in the header.
 */
export async function guard(verifier: Verifier, request: Request | string | undefined, permission?: string): Promise<Access | Response> {
  const token = typeof request === "object" ? bearerToken(request.headers.get("Authorization")) : request;
  const outcome = await admit(verifier, token, permission);
  return outcome instanceof Refusal ? new Response(outcome.body, { status: outcome.status, headers: outcome.headers }) : outcome;
}
