// Writes vectors.json anew, under fresh keys: node verifiers/vectors/generate.js

import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { CompactSign, exportJWK, generateKeyPair } from "jose";
import { addDpopScenarios } from "./dpop.js";

const ISSUER = "https://id.example.com";
const AUDIENCE = "https://billing.example.com";
const NOW = 1_800_000_000;
const [DISCOVERY, JWKS, FEED] = ["/.well-known/openid-configuration", "/jwks", "/revocations"];
const FIRST_REQUESTS = [DISCOVERY, JWKS, FEED];

/** @typedef {Record<string, unknown>} Json */
/** @typedef {{ alg: string, kid: string, privateKey: import("jose").CryptoKey | Uint8Array, jwk: Json }} Key */

/** @type {(alg: string, kid?: string) => Promise<Key>} */
async function makeKey(alg, kid = alg) {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  return { alg, kid, privateKey, jwk: { ...(await exportJWK(publicKey)), kid, alg, use: "sig" } };
}

const [es, rs, ps, ed] = await Promise.all(["ES256", "RS256", "PS256", "EdDSA"].map((alg) => makeKey(alg)));
const [next, stranger] = [await makeKey("ES256", "next"), await makeKey("ES256")];
const secret = new TextEncoder().encode("a secret that the key set should never have held");
const shared = { alg: "HS256", kid: "shared", privateKey: secret, jwk: { kty: "oct", k: encode(secret), kid: "shared", alg: "HS256" } };

/** @type {(value: Uint8Array | string | Json) => string} */
function encode(value) {
  return Buffer.from(typeof value === "string" || value instanceof Uint8Array ? value : JSON.stringify(value)).toString("base64url");
}

/** @type {(payload: unknown, header: Json, key: Key) => Promise<string>} */
function sign(payload, header, { alg, kid, privateKey }) {
  const bytes = new TextEncoder().encode(typeof payload === "string" ? payload : JSON.stringify(payload));
  return new CompactSign(bytes).setProtectedHeader({ alg, kid, ...header }).sign(privateKey, { crit: { extra: true } });
}

const CLAIMS = {
  iss: ISSUER, sub: "pat", aud: [AUDIENCE, "urn:other"], client_id: "web", iat: NOW, exp: NOW + 3600, jti: "t1", gid: "g1",
  sid: "s1", rev: 10, tenant: "north", roles: ["agent"], permissions: ["a.all", "a.mine:own", "a.ours:team", "a.new:planet"],
};
/** @type {(claims?: Json, header?: Json, key?: Key) => Promise<string>} */
const token = (claims, header, key = es) => sign({ ...CLAIMS, ...claims }, { typ: "at+jwt", ...header }, key);

/** @type {(subjects: Record<string, number>, claims?: Json, header?: Json, key?: Key) => Promise<string>} */
function feed(subjects, claims, header, key = es) {
  const entries = Object.entries(subjects).map(([subject, rev]) => [createHash("sha256").update(subject).digest("hex").slice(0, 24), rev]);
  const all = { iss: ISSUER, iat: NOW, since: 0, rev: 20, floor: 0, until: NOW + 3660, entries: Object.fromEntries(entries), ...claims };
  return sign(all, { typ: "revocations+jwt", ...header }, key);
}

/** @type {(...keys: Key[]) => string} */
const keySet = (...keys) => JSON.stringify({ keys: [{ kty: "future", kid: "future", alg: "XS1" }, ...keys.map((key) => key.jwk)] });
/** @type {(fields?: Json) => string} */
const discovery = (fields) => JSON.stringify({ issuer: ISSUER, jwks_uri: ISSUER + JWKS, revocation_feed_uri: ISSUER + FEED, ...fields });
const UP = { [DISCOVERY]: discovery(), [JWKS]: keySet(es, rs, ps, ed, shared), [FEED]: await feed({}) };
const AFTER_20 = `${FEED}?since=20`;
const good = await token();
const [head, body, signature] = good.split(".");

/** @type {Json[]} */
const scenarios = [];
/** Apart, for a verifier that takes only bearer tokens. @type {Json[]} */
const dpopScenarios = [];
/** Each text stands once, and steps refer to it by its place. @type {string[]} */
const texts = [];
/** @type {(text: string) => number} */
const place = (text) => (texts.includes(text) ? texts.indexOf(text) : texts.push(text) - 1);

/** @typedef {{ proof: string, method: string, url: string }} Dpop */
/** @typedef {{ at?: number, serve?: Record<string, string>, token?: string, expect: string, requests?: string[], can?: Json, dpop?: Dpop }} Step */
/** @type {(name: string, steps: Step[], options?: Json) => void} */
function scenario(name, steps, options = {}) {
  let [now, served] = [NOW, /** @type {Record<string, string>} */ (UP)];
  const written = steps.map(({ at, serve = served, token: jwt = good, dpop, ...expected }) => {
    [now, served] = [at === undefined ? now : NOW + at, serve];
    const documents = Object.fromEntries(Object.entries(serve).map(([path, text]) => [path, place(text)]));
    return { now, serve: documents, token: place(jwt), dpop: dpop && { ...dpop, proof: place(dpop.proof) }, ...expected };
  });
  const list = steps.some((step) => step.dpop) ? dpopScenarios : scenarios;
  list.push({ name, options: { allow_demo: false, fail_open: false, max_staleness: 300, leeway: 0, ...options }, steps: written });
}

const machine = { sub: "web", sid: undefined };
const visitor = { demo: true, roles: ["demo_user"], demo_role: "agent" };
const ORIGINS = ["token:t0", "client:crm-web", "audience:https://crm.example.com"];
const exchange = { act: { sub: "web", act: { sub: "crm-api" } }, derived_from: ORIGINS };
const exchanged = await token(exchange);
/** @type {Record<string, Record<string, string>>} */
const singleTokens = {
  ok: {
    RS256: await token({}, {}, rs), PS256: await token({}, {}, ps), EdDSA: await token({}, {}, ed),
    "a machine": await token(machine), "no tenant": await token({ tenant: undefined, roles: [] }),
    "one audience as a string": await token({ aud: AUDIENCE }), "the full media type": await token({}, { typ: "application/AT+JWT" }),
    "the last second": await token({ exp: NOW + 1 }), "a clock that is a little ahead": await token({ iat: NOW + 60 }),
    "an exchanged token": exchanged,
    "a claim from a later version": await token({ later: { "é": [1.5, null] } }),
  },
  malformed: {
    "nothing": "", "a word": "wk_key", "two parts": `${head}.${body}`, "four parts": `${good}.${signature}`, "dots": "..",
    "junk in the signature": `${head}.${body}.!${signature}`,
    "not ASCII": "é.é.é", "a header that is a list": `${encode("[]")}.${body}.${signature}`,
    "no kid": await token({}, { kid: undefined }), "a kid that is a list": await token({}, { kid: ["ES256"] }),
    "a critical header": await token({}, { crit: ["extra"], extra: 1 }), "over 8 KB": await token({ padding: "x".repeat(6000) }),
    "claims that are not JSON": await sign("{", { typ: "at+jwt" }, es), "claims that are null": await sign(null, { typ: "at+jwt" }, es),
    "no exp": await token({ exp: undefined }), "exp as text": await token({ exp: String(NOW + 60) }),
    "no rev": await token({ rev: undefined }), "rev as true": await token({ rev: true }), "no sub": await token({ sub: undefined }),
    "no gid": await token({ gid: undefined }), "no audience": await token({ aud: undefined }),
    "permissions as text": await token({ permissions: "a.all" }), "a role that is a number": await token({ roles: [1] }),
    "derived_from as text": await token({ derived_from: "token:t0" }), "an origin that is a number": await token({ derived_from: [1] }),
    "act as text": await token({ act: "web" }), "an earlier actor without sub": await token({ act: { sub: "web", act: {} } }),
  },
  wrong_type: {
    "an ID token": await token({}, { typ: "JWT" }), "no typ": await token({}, { typ: undefined }),
    "the feed as a token": UP[FEED], "bound to a key": await token({ cnf: { jkt: "x" } }),
    "bound in another way": await token({ cnf: { "x5t#S256": "x" } }), "cnf as null": await token({ cnf: null }),
  },
  unknown_key: { "an unpublished key": await token({}, {}, next), "a symmetric key in the key set": await token({}, {}, shared) },
  bad_signature: {
    "another key under the same kid": await token({}, {}, stranger),
    "a key of its own in the header": await token({}, { jwk: stranger.jwk }, stranger),
    "edited claims": `${head}.${encode({ ...CLAIMS, tenant: "south" })}.${signature}`,
    "no signature": `${head}.${body}.`, "a signature of zeros": `${head}.${body}.${encode(new Uint8Array(64))}`,
    "a short EdDSA signature": (await token({}, {}, ed)).replace(/[^.]+$/, "AAAA"),
    "alg none": `${encode({ alg: "none", kid: "ES256", typ: "at+jwt" })}.${body}.`,
    "HS256 with the public key": await token({}, { kid: "RS256" }, { ...shared, privateKey: new TextEncoder().encode(JSON.stringify(rs.jwk)) }),
    "another algorithm than the key's": await token({}, { kid: "PS256" }, rs),
  },
  wrong_issuer: { "another issuer": await token({ iss: "https://other.example.com" }), "a trailing slash": await token({ iss: `${ISSUER}/` }) },
  wrong_audience: { "another module": await token({ aud: ["urn:other"] }), "a longer audience": await token({ aud: `${AUDIENCE}.evil.example` }) },
  expired: { "at exp": await token({ exp: NOW }) },
  not_yet_valid: { "iat ahead": await token({ iat: NOW + 61 }), "nbf ahead": await token({ nbf: NOW + 61 }) },
  demo: { "a visitor": await token(visitor) },
};
for (const [expect, tokens] of Object.entries(singleTokens)) {
  for (const [name, jwt] of Object.entries(tokens)) scenario(`${expect}: ${name}`, [{ token: jwt, expect }]);
}

const can = {
  "a.all": "tenant", "a.all:own": "tenant", "a.all:tenant": "tenant", "a.mine": "own", "a.mine:own": "own", "a.mine:assigned": null,
  "a.ours": "team", "a.ours:assigned": "team", "a.ours:region": null, "a.ours:tenant": null, "a.new": null, "a.al": null, "b.all": null,
};
scenario("permissions and reaches", [{ expect: "ok", can }]);
scenario("a visitor where demos are allowed", [{ token: await token(visitor), expect: "ok" }], { allow_demo: true });
scenario("leeway", [{ token: await token({ exp: NOW - 4 }), expect: "ok" }, { token: await token({ exp: NOW - 5 }), expect: "expired" }], { leeway: 5 });

const SUBJECTS = [
  "token:t1", "grant:g1", "client:web", `audience:${AUDIENCE}`, "audience:urn:other", "user:pat", "session:s1",
  "tenant:north", "membership:north:pat", "role:agent", "override:north:agent",
];
const renewed = await token({ rev: 11 });
for (const subject of SUBJECTS) {
  const serve = { ...UP, [FEED]: await feed({ [subject]: 11, "user:sam": 20 }) };
  scenario(`an entry for ${subject}`, [{ serve, expect: "revoked" }, { token: renewed, expect: "ok" }]);
}
for (const subject of ORIGINS) {
  scenario(`an exchanged token, and an entry for ${subject}`, [
    { serve: { ...UP, [FEED]: await feed({ [subject]: 11, "user:sam": 20 }) }, token: exchanged, expect: "revoked" },
    { token: await token({ ...exchange, rev: 11 }), expect: "ok" },
    { expect: "ok" },
  ]);
}
const OTHERS = ["user:sam", "membership:south:pat", "override:south:agent", "role:north", "client:pat", "user:web"];
scenario("entries for others", [
  { serve: { ...UP, [FEED]: await feed(Object.fromEntries(OTHERS.map((subject) => [subject, 20]))) }, expect: "ok" },
  { token: await token(machine), expect: "ok" },
  { token: exchanged, expect: "ok" },
]);
scenario("a visitor's chosen role", [
  { serve: { ...UP, [FEED]: await feed({ "role:agent": 11 }) }, token: await token(visitor), expect: "revoked" },
], { allow_demo: true });
scenario("the floor", [{ serve: { ...UP, [FEED]: await feed({}, { floor: 11 }) }, expect: "revoked" }, { token: renewed, expect: "ok" }]);

const dismissal = await feed({ "user:pat": 21 }, { iat: NOW + 1, since: 20, rev: 21 });
const AFTER_21 = `${FEED}?since=21`;
scenario("no call per request, and catching up", [
  { expect: "ok", requests: FIRST_REQUESTS },
  { serve: { [AFTER_20]: dismissal }, expect: "ok", requests: [] },
  { at: 1, expect: "revoked", requests: [AFTER_20] },
  { at: 2, serve: { [AFTER_21]: await feed({}, { iat: NOW + 2, since: 21, rev: 22, until: NOW + 2 }) }, expect: "revoked", requests: [AFTER_21] },
]);
scenario("a whole list in answer to a catch-up", [
  { expect: "ok" },
  { at: 1, serve: { [AFTER_20]: await feed({ "user:pat": 21 }, { iat: NOW + 1, rev: 21 }) }, expect: "revoked", requests: [AFTER_20] },
]);
scenario("a catch-up with a gap", [
  { expect: "ok" },
  {
    at: 1,
    serve: { [AFTER_20]: await feed({}, { iat: NOW + 1, since: 25, rev: 26 }), [FEED]: await feed({ "user:pat": 21 }, { iat: NOW + 1, rev: 26 }) },
    expect: "revoked",
    requests: [AFTER_20, FEED],
  },
]);
scenario("an old copy brings no token back", [
  { expect: "ok" },
  { at: 1, serve: { [AFTER_20]: dismissal }, expect: "revoked" },
  { at: 2, serve: { [AFTER_21]: UP[FEED], [FEED]: UP[FEED] }, expect: "revoked", requests: [AFTER_21] },
]);
scenario("a replayed copy grows stale", [
  { expect: "ok" },
  { at: 300, serve: { [AFTER_20]: UP[FEED] }, expect: "ok" },
  { at: 301, expect: "unavailable" },
]);
scenario("an old copy at the start", [{ at: 301, expect: "unavailable" }]);
scenario("a copy from the future is no fresher than its arrival", [
  { serve: { ...UP, [FEED]: await feed({}, { iat: NOW + 1000 }) }, expect: "ok" },
  { at: 301, serve: {}, expect: "unavailable" },
]);
scenario("an entry is forgotten when its time is over", [
  { serve: { ...UP, [FEED]: await feed({ "user:pat": 11 }, { until: NOW + 100 }) }, expect: "revoked" },
  { at: 99, serve: { [AFTER_20]: await feed({}, { iat: NOW + 99, since: 20 }) }, expect: "revoked" },
  { at: 100, serve: { [AFTER_20]: await feed({}, { iat: NOW + 100, since: 20 }) }, expect: "ok" },
]);
scenario("a clock that jumps ahead and back loses no entry", [
  { serve: { ...UP, [FEED]: await feed({ "user:pat": 11 }, { until: NOW + 100 }) }, expect: "revoked" },
  { at: 200, serve: { [AFTER_20]: await feed({}, { iat: NOW + 1, since: 20 }) }, expect: "revoked" },
  { at: 2, expect: "revoked" },
]);
scenario("a clock that is put back stops no update", [
  { expect: "ok" },
  { at: -40, serve: { [AFTER_20]: dismissal }, expect: "revoked", requests: [AFTER_20] },
  { at: 261, serve: {}, token: await token({ sub: "sam" }), expect: "unavailable" },
]);
scenario("a database that was put back", [
  { serve: { ...UP, [FEED]: await feed({ "user:pat": 11 }, { floor: 11 }) }, expect: "revoked" },
  { at: 1, serve: { [AFTER_20]: await feed({}, { iat: NOW + 1, rev: 10 }) }, expect: "ok" },
  { at: 2, serve: { [`${FEED}?since=10`]: await feed({ "grant:g1": 11 }, { iat: NOW + 2, since: 10, rev: 11 }) }, expect: "revoked" },
]);
const badFeeds = {
  "a forged feed": await feed({}, {}, {}, stranger), "an access token as the feed": good, "a page as the feed": "<html>",
  "a feed of another type": await feed({}, {}, { typ: "JWT" }), "another issuer's feed": await feed({}, { iss: "https://other.example.com" }),
  "a feed without entries": await feed({}, { entries: undefined }), "a part of the feed at the start": await feed({}, { since: 5 }),
};
for (const [name, text] of Object.entries(badFeeds)) scenario(name, [{ serve: { ...UP, [FEED]: text }, expect: "unavailable" }]);

const expired = await token({ exp: NOW });
const back = { [AFTER_20]: await feed({}, { iat: NOW + 62, since: 20 }) };
scenario("an outage, failing closed", [
  { expect: "ok" },
  { at: 60, serve: {}, expect: "ok", requests: [AFTER_20] },
  { expect: "ok", requests: [] },
  { at: 61, expect: "unavailable" },
  { token: expired, expect: "expired" },
  { at: 62, serve: back, expect: "ok" },
], { max_staleness: 60 });
scenario("an outage, failing open", [
  { serve: { ...UP, [FEED]: await feed({ "token:t2": 11 }) }, expect: "ok" },
  { at: 3000, serve: {}, expect: "ok" },
  { token: await token({ jti: "t2" }), expect: "revoked" },
], { fail_open: true });
scenario("a start during an outage", [
  { serve: {}, expect: "unavailable", requests: [DISCOVERY] },
  { expect: "unavailable", requests: [] },
  { at: 1, serve: UP, expect: "ok", requests: FIRST_REQUESTS },
], { fail_open: true });
for (const [name, fields] of Object.entries({
  "another issuer": { issuer: `${ISSUER}/` }, "no feed": { revocation_feed_uri: undefined }, "plain http": { jwks_uri: "http://id.example.com/jwks" },
})) {
  scenario(`discovery names ${name}`, [{ serve: { ...UP, [DISCOVERY]: discovery(fields) }, expect: "unavailable", requests: [DISCOVERY] }]);
}

const ofNextKey = await token({ rev: 21 }, {}, next);
const quiet = await feed({}, { iat: NOW + 9, since: 20 });
scenario("an unknown key is fetched at a limited rate", [
  { expect: "ok" },
  { at: 9, serve: { [JWKS]: keySet(es, next), [AFTER_20]: quiet }, token: ofNextKey, expect: "unknown_key", requests: [AFTER_20] },
  { at: 10, token: ofNextKey, expect: "ok", requests: [AFTER_20, JWKS] },
  { token: await token({}, { kid: "made-up" }), expect: "unknown_key", requests: [] },
]);
scenario("keys are fetched again after ten minutes", [
  { token: singleTokens.ok.RS256, expect: "ok" },
  {
    at: 600,
    serve: { [JWKS]: keySet(es), [AFTER_20]: await feed({}, { iat: NOW + 600, since: 20 }) },
    token: singleTokens.ok.RS256,
    expect: "unknown_key",
    requests: [JWKS, AFTER_20],
  },
]);
const replaced = { iat: NOW + 1, rev: 21, floor: 21 };
scenario("keys that are replaced after a leak", [
  { expect: "ok" },
  {
    at: 1,
    serve: { [JWKS]: keySet(next), [AFTER_20]: await feed({}, { ...replaced, since: 20 }, {}, next), [FEED]: await feed({}, replaced, {}, next) },
    token: await token({ rev: 999 }),
    expect: "unknown_key",
    requests: [AFTER_20, JWKS, FEED],
  },
  { token: ofNextKey, expect: "ok", requests: [] },
]);

await addDpopScenarios({ now: NOW, origin: AUDIENCE, scenario, token, listing: async (subjects) => ({ ...UP, [FEED]: await feed(subjects) }) });

/** @type {(items: unknown[]) => string} */
const lines = (items) => `[\n${items.map((item) => JSON.stringify(item)).join(",\n")}\n]`;
const lists = `"scenarios": ${lines(scenarios)},\n"dpop_scenarios": ${lines(dpopScenarios)},\n"texts": ${lines(texts)}`;
const json = `{"issuer": "${ISSUER}", "audience": "${AUDIENCE}",\n${lists}}\n`;
await writeFile(new URL("vectors.json", import.meta.url), json);
