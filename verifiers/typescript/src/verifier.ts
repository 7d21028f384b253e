import { Access, type Claims, isClaims } from "./access.js";
import { InvalidProof, InvalidToken, Unavailable } from "./errors.js";
import { Issuer, TIMEOUT } from "./issuer.js";
import { keyIdOf, verifiedClaims } from "./keys.js";
import { checkProof, type Dpop } from "./proof.js";
import { SeenProofs } from "./seen-proofs.js";
import { baseUrl } from "./urls.js";

const MAX_TOKEN_LENGTH = 8192;
const POLL_INTERVAL = 1;
const LONGEST_WAIT = 25;
/** Covers the pause after an attempt that hung, and the next attempt. */
const HANG_MEMORY = 5;
/** How far the issuer's clock may be ahead. */
const CLOCK_MARGIN = 60;

/** Times are in seconds. */
export interface Options {
  /** Wardkey's issuer, byte for byte. */
  issuer: string;
  /** This module's audience. */
  audience: string;
  allowDemo?: boolean;
  /** How old the revocation list may get: 300 unless set, and at least 3. */
  maxStaleness?: number;
  /** Past that age, go on accepting tokens, and do not throw `Unavailable`. */
  failOpen?: boolean;
  /** How long a token is accepted after it has expired: 0 unless set, and at most 30. */
  leeway?: number;
  /**
   * Long-poll in the background until `close`. If false, `verify` asks at most once a second.
   * True unless the runtime is an edge one, which stops between requests.
   */
  follow?: boolean;
  /** What clients put before a request's path, for DPoP. The audience's origin unless set. */
  publicUrl?: string;
  /** How many DPoP proofs are remembered, each for about a minute: 250,000 unless set. */
  maxProofs?: number;
  /** Told when Wardkey stops answering. `console.warn` unless set. */
  onError?: (error: unknown) => void;
  fetch?: typeof fetch;
  now?: () => number;
}

/** Make one, and share it. It asks Wardkey for nothing until its first use. */
export class Verifier {
  readonly #options: Required<Omit<Options, "publicUrl">>;
  readonly #issuer: Issuer;
  readonly #baseUrl?: string;
  readonly #seenProofs: SeenProofs;
  readonly #closed = new AbortController();
  #isFollowing = false;
  /** From then on `verify` updates first. A follower keeps it ahead, unless its process was frozen. */
  #dueAt = -Infinity;
  /** An earlier time means that the clock was put back. */
  #polledAt = -Infinity;
  /** When an attempt last failed slowly. */
  #hungAt = -Infinity;
  #pending?: Promise<void>;
  #failure?: { error: unknown };
  /** The header of each key's tokens is always the same. */
  readonly #keyIds = new Map<string, string>();

  constructor(options: Options) {
    const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    const { audience, maxStaleness, leeway, maxProofs } = (this.#options = {
      allowDemo: false,
      maxStaleness: 300,
      failOpen: false,
      leeway: 0,
      maxProofs: 250_000,
      follow: !("EdgeRuntime" in globalThis || "WebSocketPair" in globalThis),
      onError: (error) => console.warn("wardkey: cannot update the keys and revocations:", error),
      fetch: (...request) => fetch(...request),
      now: () => Date.now() / 1000,
      ...(given as unknown as Options),
    });
    if (!audience) throw new TypeError("audience is required");
    if (!(maxStaleness >= 3)) throw new RangeError("maxStaleness must be at least 3 seconds");
    if (!(leeway >= 0 && leeway <= 30)) throw new RangeError("leeway must be from 0 to 30 seconds");
    if (!(maxProofs >= 1)) throw new RangeError("maxProofs must be at least 1");
    this.#issuer = new Issuer(options.issuer, this.#options);
    this.#baseUrl = baseUrl(audience, options.publicUrl);
    this.#seenProofs = new SeenProofs(maxProofs);
  }

  /** For a bearer token. Rejects with `InvalidToken`, or with its subclass `Unavailable`. */
  verify(token: string): Promise<Access> {
    return this.#verify(token, false);
  }

  /** For a token that is bound to a key (RFC 9449). Rejects as `verify` does, or with the subclass `InvalidProof`. */
  async verifyDpop(token: string, { proof, method, url }: Dpop): Promise<Access> {
    const access = await this.#verify(token, true);
    const jkt = access.claims.cnf?.jkt;
    if (typeof jkt !== "string") throw new InvalidToken("not_bound");
    if (url.startsWith("/")) {
      if (!this.#baseUrl) throw new InvalidProof("no_public_url");
      url = this.#baseUrl + url;
    }
    const { now } = this.#options;
    const { jti, until } = await checkProof({ proof, method, url }, token, jkt, now());
    this.#seenProofs.add(`${jkt}:${jti}`, until, now());
    return access;
  }

  /** The age of the revocation list in seconds, for a health check. Infinity before the first. */
  get staleness(): number {
    return this.#options.now() - this.#issuer.revocations.freshAt;
  }

  /** Ends the long poll, which would keep a process alive. From then on `verify` polls. */
  close(): void {
    this.#closed.abort();
    this.#dueAt = -Infinity;
  }

  async #verify(token: string, hasProof: boolean): Promise<Access> {
    if (typeof token !== "string" || token.length > MAX_TOKEN_LENGTH) throw new InvalidToken("malformed");
    const { now, failOpen, maxStaleness } = this.#options;
    const header = token.slice(0, token.indexOf("."));
    const kid = this.#keyIds.get(header) ?? keyIdOf(token, "at+jwt");
    if (now() >= this.#dueAt || now() < this.#polledAt) await this.#updateFirst();
    const issuer = this.#issuer;
    if (issuer.keys.size === 0) throw new Unavailable(this.#failure?.error);
    if (!issuer.keys.has(kid)) await issuer.refetchKeys();
    const claims = await verifiedClaims(token, issuer.keys.get(kid));
    if (this.#keyIds.size < 100) this.#keyIds.set(header, kid);
    if (!isClaims(claims)) throw new InvalidToken("malformed");
    // A token that is bound to a key is worth nothing without a proof of that key.
    if (!hasProof && "cnf" in claims) throw new InvalidToken("wrong_type");
    this.#check(claims);
    if (issuer.revocations.revoke(claims)) throw new InvalidToken("revoked");
    if (!failOpen && this.staleness > maxStaleness) throw new Unavailable(this.#failure?.error);
    return new Access(claims);
  }

  #check(claims: Claims): void {
    const { issuer, audience, leeway, allowDemo } = this.#options;
    const now = this.#options.now();
    if (claims.iss !== issuer) throw new InvalidToken("wrong_issuer");
    if (![claims.aud].flat().includes(audience)) throw new InvalidToken("wrong_audience");
    if (now >= claims.exp + leeway) throw new InvalidToken("expired");
    if (Math.max(claims.iat, claims.nbf ?? 0) > now + CLOCK_MARGIN) throw new InvalidToken("not_yet_valid");
    if (claims.demo && !allowDemo) throw new InvalidToken("demo");
  }

  async #updateFirst(): Promise<void> {
    // While Wardkey hangs, only one request at a time waits for it.
    if (this.#pending && this.#options.now() < this.#hungAt + HANG_MEMORY) return;
    await (this.#pending ??= this.#poll().finally(() => (this.#pending = undefined)));
  }

  async #poll(): Promise<void> {
    const { now, follow } = this.#options;
    const startedAt = now();
    await this.#update(0);
    const endedAt = (this.#polledAt = now());
    const isSlow = endedAt - startedAt >= POLL_INTERVAL;
    this.#dueAt = (isSlow ? endedAt : startedAt) + POLL_INTERVAL;
    this.#hungAt = isSlow && this.#failure ? endedAt : -Infinity;
    if (follow && !this.#isFollowing) {
      this.#isFollowing = true;
      void this.#follow();
    }
  }

  async #follow(): Promise<void> {
    const { now, maxStaleness } = this.#options;
    const [{ signal }, { revocations }] = [this.#closed, this.#issuer];
    const wait = Math.min(LONGEST_WAIT, Math.floor(maxStaleness / 3));
    while (!signal.aborted) {
      const [startedAt, before] = [now(), revocations.revision];
      this.#dueAt = startedAt + wait + TIMEOUT + 2 * POLL_INTERVAL;
      // After an outage the list is old, and must not wait for news.
      await this.#update(this.#failure ? 0 : wait, signal);
      if (revocations.revision === before && now() - startedAt < POLL_INTERVAL && !signal.aborted) {
        await new Promise((resolve) => setTimeout(resolve, 1000 * POLL_INTERVAL * (0.5 + Math.random() / 2)));
      }
    }
  }

  async #update(wait: number, signal?: AbortSignal): Promise<void> {
    try {
      await this.#issuer.update(wait, signal);
      if (this.staleness > this.#options.maxStaleness) throw new Error("the revocation feed is an old copy, or a clock is wrong");
      this.#failure = undefined;
    } catch (error) {
      if (signal?.aborted) return;
      const isNew = !this.#failure;
      this.#failure = { error };
      if (isNew) this.#options.onError(error);
    }
  }
}
