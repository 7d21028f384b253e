import { compactVerify, type CryptoKey, decodeProtectedHeader, errors, importJWK, type JWK } from "jose";
import { InvalidToken } from "./errors.js";

const ALGORITHMS = ["ES256", "RS256", "PS256", "EdDSA"];
const decoder = new TextDecoder();

/** A key has one algorithm. A token's header chooses the key, never the algorithm. */
export interface Key {
  key: CryptoKey;
  algorithms: [string];
}

/** Leaves out the keys that it cannot use, since a later Wardkey may publish other kinds. */
export async function readKeySet(text: string): Promise<Map<string, Key>> {
  const keys = new Map<string, Key>();
  for (const jwk of (JSON.parse(text) as { keys: JWK[] }).keys) {
    if (!jwk.kid || !jwk.alg || !ALGORITHMS.includes(jwk.alg) || (jwk.use ?? "sig") !== "sig") continue;
    const key = await importJWK(jwk).catch(() => undefined);
    if (key && !(key instanceof Uint8Array)) keys.set(jwk.kid, { key, algorithms: [jwk.alg] });
  }
  if (keys.size === 0) throw new Error("the key set has no usable key");
  return keys;
}

/** The `kid` of a JWT of this type. */
export function keyIdOf(jwt: string, type: string): string {
  let header;
  try {
    header = decodeProtectedHeader(jwt);
  } catch (cause) {
    throw new InvalidToken("malformed", { cause });
  }
  if (typeof header.kid !== "string" || "crit" in header) throw new InvalidToken("malformed");
  if (!isType(header.typ, type)) throw new InvalidToken("wrong_type");
  return header.kid;
}

export function isType(typ: unknown, type: string): boolean {
  const given = typeof typ === "string" ? typ.toLowerCase() : "";
  return given === type || given === `application/${type}`;
}

export async function verifiedClaims(jwt: string, key: Key | undefined): Promise<Record<string, unknown>> {
  if (!key) throw new InvalidToken("unknown_key");
  let claims: unknown;
  try {
    const { payload } = await compactVerify(jwt, key.key, { algorithms: key.algorithms });
    claims = JSON.parse(decoder.decode(payload));
  } catch (cause) {
    const isUnreadable = cause instanceof errors.JWSInvalid || cause instanceof SyntaxError;
    throw new InvalidToken(isUnreadable ? "malformed" : "bad_signature", { cause });
  }
  if (typeof claims !== "object" || claims === null) throw new InvalidToken("malformed");
  return claims as Record<string, unknown>;
}
