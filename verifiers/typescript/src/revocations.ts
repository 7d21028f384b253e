import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import type { Claims } from "./access.js";

const MAX_SHARED_DIGESTS = 10_000;
const encoder = new TextEncoder();

interface Runtime {
  process?: { getBuiltinModule?: (name: string) => { hash?: (algorithm: string, text: string) => string } };
}

/** Several times quicker, where there is one. An edge runtime throws if it is asked. */
const nativeHash = "EdgeRuntime" in globalThis ? undefined : (globalThis as Runtime).process?.getBuiltinModule?.("node:crypto").hash;

/** One document of the feed, with the id of the key that signed it. */
export interface Feed {
  kid: string;
  iat: number;
  since: number;
  rev: number;
  floor: number;
  until: number;
  entries: Record<string, number>;
}

/** All that the feed has said and that still holds. */
export class Revocations {
  revision = 0;
  /** When the list was last known to be complete. */
  freshAt = -Infinity;
  #kid = "";
  #iat = 0;
  #floor = 0;
  #newest = 0;
  #entries = new Map<string, { revision: number; until: number }>();
  /** Of clients, tenants and roles, which many tokens have in common. */
  #sharedDigests = new Map<string, string>();

  /** False if the feed has another history than this list, so that a whole one is needed. */
  add(feed: Feed, now: number): boolean {
    if (feed.rev < this.revision && feed.iat <= this.#iat) throw new Error("the revocation feed is an old copy");
    if (feed.kid !== this.#kid || feed.rev < this.revision || feed.since > this.revision) {
      if (feed.since > 0) return false;
      this.#entries.clear();
      [this.#kid, this.#iat, this.#floor, this.#newest] = [feed.kid, 0, 0, 0];
    }
    this.revision = feed.rev;
    this.#iat = Math.max(this.#iat, feed.iat);
    this.#floor = Math.max(this.#floor, feed.floor);
    this.freshAt = Math.min(Math.max(this.freshAt, feed.iat), now);
    for (const [digest, revision] of Object.entries(feed.entries)) {
      if (revision > (this.#entries.get(digest)?.revision ?? 0)) this.#entries.set(digest, { revision, until: feed.until });
      this.#newest = Math.max(this.#newest, revision);
    }
    for (const [digest, { revision, until }] of this.#entries) {
      // By both clocks, since no catch-up brings a dropped entry back.
      if (until <= Math.min(now, feed.iat) || revision <= this.#floor) this.#entries.delete(digest);
    }
    return true;
  }

  revoke(claims: Claims): boolean {
    if (claims.rev < this.#floor) return true;
    if (claims.rev >= this.#newest) return false;
    const { sub, sid, tenant } = claims;
    const own = [`token:${claims.jti}`, `grant:${claims.gid}`];
    const shared = [`client:${claims.client_id}`, ...[claims.aud].flat().map((audience) => `audience:${audience}`)];
    if (sid) own.push(`user:${sub}`, `session:${sid}`);
    if (claims.derived_from) own.push(...claims.derived_from);
    if (tenant) {
      own.push(`membership:${tenant}:${sub}`);
      shared.push(`tenant:${tenant}`);
      for (const role of claims.roles.concat(claims.demo_role ?? [])) shared.push(`role:${role}`, `override:${tenant}:${role}`);
    }
    const isListed = (digest: string): boolean => (this.#entries.get(digest)?.revision ?? 0) > claims.rev;
    return shared.some((subject) => isListed(this.#sharedDigest(subject))) || own.some((subject) => isListed(digestOf(subject)));
  }

  #sharedDigest(subject: string): string {
    let digest = this.#sharedDigests.get(subject);
    if (!digest) {
      if (this.#sharedDigests.size >= MAX_SHARED_DIGESTS) this.#sharedDigests.clear();
      this.#sharedDigests.set(subject, (digest = digestOf(subject)));
    }
    return digest;
  }
}

/** Not by WebCrypto, whose every call is a round trip to another thread. */
export function digestOf(subject: string): string {
  return (nativeHash?.("sha256", subject) ?? bytesToHex(sha256(encoder.encode(subject)))).slice(0, 24);
}

export function readFeed(claims: Record<string, unknown>, issuer: string, kid: string): Feed {
  const { iat, since, rev, floor, until, entries } = claims;
  const isWhole =
    typeof entries === "object" && entries !== null && [iat, since, rev, floor, until, ...Object.values(entries)].every(Number.isInteger);
  if (claims.iss !== issuer || !isWhole) throw new Error("the revocation feed is malformed, or from another issuer");
  return { ...claims, kid } as unknown as Feed;
}
