import { sha256 } from "@noble/hashes/sha2.js";
import { base64url, compactVerify, decodeProtectedHeader, importJWK } from "jose";
import { InvalidProof, InvalidToken } from "./errors.js";
import { isType } from "./keys.js";
import { isSameUrl } from "./urls.js";

const MAX_PROOF_LENGTH = 8192;
const MAX_JTI_LENGTH = 256;
/** How many seconds `iat` may be off, either way. */
const WINDOW = 60;
const MAX_RSA_BYTES = 1024;
const PRIVATE_MEMBERS = ["d", "p", "q", "dp", "dq", "qi", "oth", "k"];
const OKP = { crv: "Ed25519", kty: "OKP", x: undefined };
/** The members of each algorithm's key, in the order of its thumbprint (RFC 7638), with the values that are fixed. */
const KEYS = new Map<unknown, Record<string, string | undefined>>([
  ["ES256", { crv: "P-256", kty: "EC", x: undefined, y: undefined }],
  ["PS256", { e: undefined, kty: "RSA", n: undefined }],
  ["EdDSA", OKP],
  ["Ed25519", OKP],
]);
const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];

export const PROOF_ALGORITHMS = [...KEYS.keys()].join(" ");

/** A proof, and the request that it came with. */
export interface Dpop {
  /** The `DPoP` header. Join several with commas, which refuses them. */
  proof: string;
  method: string;
  /** The request's path, still percent-encoded, or its whole public URL. */
  url: string;
}

/** All of RFC 9449 §4.3 but replay. `until` is the last second in which the proof counts. */
export async function checkProof({ proof, method, url }: Dpop, token: string, jkt: string, now: number): Promise<{ jti: string; until: number }> {
  const { jti, htm, htu, ath, iat } = await signedClaims(proof, jkt).catch((cause: unknown) => {
    throw cause instanceof InvalidToken ? cause : new InvalidProof("bad_proof", { cause });
  });
  const hasId = typeof jti === "string" && jti !== "" && [...jti].length <= MAX_JTI_LENGTH;
  if (!hasId || typeof htm !== "string" || typeof htu !== "string" || typeof ath !== "string" || typeof iat !== "number") {
    throw new InvalidProof("bad_proof");
  }
  if (htm !== method || !isSameUrl(htu, url) || ath !== hash(token)) throw new InvalidProof("wrong_request");
  if (Math.abs(iat - now) > WINDOW) throw new InvalidProof("stale_proof");
  return { jti, until: Math.ceil(iat) + WINDOW };
}

async function signedClaims(proof: string, jkt: string): Promise<Record<string, unknown>> {
  if (proof.length > MAX_PROOF_LENGTH || !/^[\w-]+\.[\w-]+\.[\w-]+$/.test(proof)) throw new InvalidProof("bad_proof");
  const header = decodeProtectedHeader(proof);
  if (!isType(header.typ, "dpop+jwt") || "crit" in header) throw new InvalidProof("bad_proof");
  const jwk = publicKey(header.alg, { ...header.jwk });
  // First, so that no work is done with a stranger's key.
  if (hash(JSON.stringify(jwk)) !== jkt) throw new InvalidToken("wrong_key");
  // jose refuses RSA below 2048 bits.
  const { payload } = await compactVerify(proof, await importJWK(jwk, header.alg));
  return { ...JSON.parse(decoder.decode(payload)) };
}

function publicKey(algorithm: unknown, given: Record<string, unknown>): Record<string, string> {
  const members = KEYS.get(algorithm);
  if (!members || PRIVATE_MEMBERS.some((name) => name in given)) throw new InvalidProof("bad_proof");
  const jwk: Record<string, string> = {};
  for (const [name, fixed] of Object.entries(members)) {
    const value = given[name];
    if (typeof value !== "string" || value !== (fixed ?? value) || !/^[\w-]+$/.test(value)) throw new InvalidProof("bad_proof");
    jwk[name] = value;
  }
  if (jwk.n && base64url.decode(jwk.n).length > MAX_RSA_BYTES) throw new InvalidProof("bad_proof");
  return jwk;
}

function hash(text: string): string {
  return base64url.encode(sha256(encoder.encode(text)));
}
