// What a module does with an access token. It needs Wardkey's public keys, and no secret.

import { createRemoteJWKSet, jwtVerify } from "jose";

/**
 * @param {{ issuer: string, jwks_uri?: string }} metadata The discovery document.
 * @returns {(token: string) => Promise<import("jose").JWTPayload>} Rejects a token that is not valid.
 */
export function accessTokenVerifier({ issuer, jwks_uri }) {
  if (!jwks_uri) throw new Error("the discovery document has no jwks_uri");
  // Made once: it caches the keys, and fetches them again when it meets a new one.
  const keys = createRemoteJWKSet(new URL(jwks_uri));

  return async (token) => {
    const { payload } = await jwtVerify(token, keys, {
      issuer,
      // Refuses a token that is meant for another module.
      audience: "https://billing.example.com",
      // Refuses an ID token, which the same issuer signs.
      typ: "at+jwt",
      algorithms: ["ES256", "RS256", "EdDSA"],
      requiredClaims: ["sub", "exp"],
    });
    return payload;
  };
}
