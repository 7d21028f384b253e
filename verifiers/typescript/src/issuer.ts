import { type Key, keyIdOf, readKeySet, verifiedClaims } from "./keys.js";
import { type Feed, readFeed, Revocations } from "./revocations.js";

/** Seconds, as all times here. */
export const TIMEOUT = 3;
const KEYS_LIFETIME = 600;
const KEYS_COOLDOWN = 10;
const MAX_BYTES = 2 * 1024 * 1024;

export interface Environment {
  fetch: typeof fetch;
  now: () => number;
  onError: (error: unknown) => void;
}

/** What is known of Wardkey, and the requests that bring it up to date. */
export class Issuer {
  keys = new Map<string, Key>();
  readonly revocations = new Revocations();
  #uris?: { keys: string; feed: string };
  #keysAt = -Infinity;
  #keysAskedAt = -Infinity;
  #pendingKeys?: Promise<void>;

  constructor(readonly url: string, private readonly environment: Environment) {
    requireSecure(url);
  }

  /** With `wait`, Wardkey holds its answer for that long unless there is news. */
  async update(wait = 0, signal?: AbortSignal): Promise<void> {
    const { now } = this.environment;
    const uris = (this.#uris ??= await this.#discover());
    if (this.keys.size === 0) await this.#fetchKeys(uris.keys);
    else if (now() - this.#keysAt >= KEYS_LIFETIME) await this.refetchKeys();
    const read = async (since: number): Promise<Feed> => {
      const url = new URL(uris.feed);
      if (since > 0) url.searchParams.set("since", String(since));
      if (since > 0 && wait > 0) url.searchParams.set("wait", String(wait));
      const jwt = (await this.#get(url.href, wait, signal)).trim();
      const kid = keyIdOf(jwt, "revocations+jwt");
      // Past the cooldown, which strangers' tokens can keep running.
      if (!this.keys.has(kid)) await this.#fetchKeys(uris.keys);
      return readFeed(await verifiedClaims(jwt, this.keys.get(kid)), this.url, kid);
    };
    if (!this.revocations.add(await read(this.revocations.revision), now()) && !this.revocations.add(await read(0), now())) {
      throw new Error("the revocation feed leaves out entries");
    }
  }

  /** At a limited rate. The known keys stay if it fails. */
  async refetchKeys(): Promise<void> {
    if (this.#uris && !this.#pendingKeys && this.environment.now() - this.#keysAskedAt >= KEYS_COOLDOWN) {
      this.#pendingKeys = this.#fetchKeys(this.#uris.keys)
        .catch(this.environment.onError)
        .finally(() => (this.#pendingKeys = undefined));
    }
    await this.#pendingKeys;
  }

  async #fetchKeys(uri: string): Promise<void> {
    const askedAt = (this.#keysAskedAt = this.environment.now());
    const keys = await readKeySet(await this.#get(uri));
    if (askedAt >= this.#keysAt) [this.keys, this.#keysAt] = [keys, askedAt];
  }

  async #discover(): Promise<{ keys: string; feed: string }> {
    const text = await this.#get(`${this.url.replace(/\/$/, "")}/.well-known/openid-configuration`);
    const { issuer, jwks_uri: keys, revocation_feed_uri: feed } = JSON.parse(text) as Record<string, unknown>;
    if (issuer !== this.url) throw new Error(`the issuer calls itself ${String(issuer)}, not ${this.url}`);
    if (typeof keys !== "string" || typeof feed !== "string") throw new Error("discovery lacks jwks_uri or revocation_feed_uri");
    return { keys: requireSecure(keys), feed: requireSecure(feed) };
  }

  async #get(url: string, wait = 0, closed?: AbortSignal): Promise<string> {
    // Edge runtimes lack AbortSignal.any.
    const request = new AbortController();
    const abort = (): void => request.abort(new Error(`${url} did not answer in time`));
    const timer = setTimeout(abort, 1000 * (wait + TIMEOUT));
    closed?.addEventListener("abort", abort);
    try {
      closed?.throwIfAborted();
      const { fetch } = this.environment;
      const response = await fetch(url, { signal: request.signal, redirect: "manual", cache: "no-store" });
      const text = await boundedText(response);
      if (response.status !== 200) throw new Error(`${url} answers ${response.status}`);
      return text;
    } finally {
      clearTimeout(timer);
      closed?.removeEventListener("abort", abort);
    }
  }
}

async function boundedText(response: Response): Promise<string> {
  const [reader, decoder] = [response.body?.getReader(), new TextDecoder()];
  let text = "";
  for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
    text += decoder.decode(chunk.value, { stream: true });
    if (text.length > MAX_BYTES) {
      await reader?.cancel();
      throw new Error(`${response.url} answers with more than 2 MiB`);
    }
  }
  return text;
}

function requireSecure(url: string): string {
  const fault = new TypeError(`"${url}" must be an https URL, or an http one on loopback`);
  let parsed;
  try {
    parsed = new URL(url);
  } catch {
    throw fault;
  }
  const isLoopback = /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/.test(parsed.hostname);
  if (parsed.protocol !== "https:" && !(parsed.protocol === "http:" && isLoopback)) throw fault;
  return url;
}
