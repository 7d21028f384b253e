// The scenarios for DPoP. They sign by hand, since a JOSE library refuses to make most of the bad proofs.

import { constants, createHash, createHmac, generateKeyPairSync, sign } from "node:crypto";
import { calculateJwkThumbprint } from "jose";

/** @typedef {Record<string, unknown>} Json */
/** @typedef {{ alg: string, jwk: Json, jkt: string, secret: Json, sign: (text: string) => Buffer }} Holder */
/** @typedef {{ proof: string, method: string, url: string }} Dpop */
/** @typedef {{ token: string, dpop: Dpop }} Call */
/** @typedef {{ at?: number, serve?: Record<string, string>, token: string, dpop?: Dpop, expect: string, can?: Json }} Step */

/** @type {(value: unknown) => string} */
const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
/** @type {(text: string) => string} */
const hash = (text) => createHash("sha256").update(text).digest("base64url");

/** @type {(alg: string, pair: import("node:crypto").KeyPairKeyObjectResult) => Promise<Holder>} */
async function holder(alg, { publicKey, privateKey }) {
  const jwk = publicKey.export({ format: "jwk" });
  const padding = alg === "PS256" ? { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 } : {};
  return {
    alg,
    jwk,
    jkt: await calculateJwkThumbprint(jwk),
    secret: privateKey.export({ format: "jwk" }),
    sign: (text) => sign(alg === "EdDSA" ? null : "sha256", Buffer.from(text), { key: privateKey, dsaEncoding: "ieee-p1363", ...padding }),
  };
}

/** @type {(namedCurve: string) => Promise<Holder>} */
const ec = (namedCurve) => holder("ES256", generateKeyPairSync("ec", { namedCurve }));
/** @type {(alg: string, modulusLength: number) => Promise<Holder>} */
const rsa = (alg, modulusLength) => holder(alg, generateKeyPairSync("rsa", { modulusLength }));

/**
 * @param {object} tools
 * @param {number} tools.now
 * @param {string} tools.origin
 * @param {(name: string, steps: Step[], options?: Json) => void} tools.scenario
 * @param {(claims?: Json) => Promise<string>} tools.token
 * @param {(subjects: Record<string, number>) => Promise<Record<string, string>>} tools.listing The documents, with these entries.
 */
export async function addDpopScenarios({ now, origin, scenario, token, listing }) {
  const path = "/api/invoices";
  const [es, other, ps] = [await ec("P-256"), await ec("P-256"), await rsa("PS256", 2048)];
  const ed = await holder("EdDSA", generateKeyPairSync("ed25519"));
  const bound = await token({ cnf: { jkt: es.jkt } });

  /** @type {(changes?: { claims?: Json, header?: Json, key?: Holder, jwt?: string, method?: string, url?: string }) => Promise<Call>} */
  async function call({ claims, header, key = es, jwt, method = "GET", url = path } = {}) {
    jwt ??= key.jkt === es.jkt ? bound : await token({ cnf: { jkt: key.jkt } });
    const payload = { jti: "p1", htm: "GET", htu: origin + path, iat: now, ath: hash(jwt), ...claims };
    const signed = `${encode({ typ: "dpop+jwt", alg: key.alg, jwk: key.jwk, ...header })}.${encode(payload)}`;
    return { token: jwt, dpop: { proof: `${signed}.${key.sign(signed).toString("base64url")}`, method, url } };
  }
  /** @type {(claims: Json, url?: string) => Promise<Call>} */
  const saying = (claims, url) => call({ claims, url });
  /** @type {(header: Json, key?: Holder) => Promise<Call>} */
  const headed = (header, key) => call({ header, key });
  /** @type {(key: Holder, members: Json) => Promise<Call>} */
  const withKey = async (key, members) => {
    const jwk = { ...key.jwk, ...members };
    return call({ key: { ...key, jwk, jkt: await calculateJwkThumbprint(jwk) } });
  };
  const good = await call();
  const { proof } = good.dpop;
  const [head, body, signature] = proof.split(".");
  /** @type {(text: string) => Call} */
  const raw = (text) => ({ ...good, dpop: { ...good.dpop, proof: text } });

  /** @type {Record<string, Record<string, Call | Promise<Call>>>} */
  const singleCalls = {
    ok: {
      ES256: good, PS256: call({ key: ps }), EdDSA: call({ key: ed }), Ed25519: headed({ alg: "Ed25519" }, ed),
      "the full media type": headed({ typ: "application/DPoP+JWT" }),
      "a key with more members": headed({ jwk: { kid: "mine", key_ops: ["verify"], ext: true, ...es.jwk } }),
      "a POST": call({ claims: { htm: "POST" }, method: "POST" }),
      "a whole URL": saying({ htu: "http://other.example.com:8080/a" }, "HTTP://Other.example.com:8080/a?b"),
      "a query and a fragment": saying({ htu: `${origin}${path}?a=1#b` }, `${path}?c=/2`),
      "capitals and the default port": saying({ htu: `${origin.toUpperCase()}:443${path}` }),
      "the default port of http": saying({ htu: "http://[::1]:80/a" }, "http://[::1]/a"),
      "no path": saying({ htu: origin }, "/"),
      "other escapes": saying({ htu: `${origin}/api/%c3%a9%7e@+%20%25` }, "/api/%C3%A9~%40%2B%20%25"),
      "a path that is not ASCII": saying({ htu: `${origin}/é` }, "/%C3%A9"),
      "escapes that are no text": saying({ htu: `${origin}/%FF%` }, "/%FF%"),
      "a minute old": saying({ iat: now - 60 }), "a minute ahead": saying({ iat: now + 60 }), "a fraction of a second": saying({ iat: now - 0.5 }),
      "the longest jti": saying({ jti: "𝄞".repeat(256) }), "a nonce": saying({ nonce: "n" }),
    },
    not_bound: {
      "a bearer token": call({ jwt: await token() }), "a certificate's": call({ jwt: await token({ cnf: { "x5t#S256": es.jkt } }) }),
      "cnf as text": call({ jwt: await token({ cnf: es.jkt }) }), "cnf as null": call({ jwt: await token({ cnf: null }) }),
    },
    wrong_key: { "another key": call({ key: other, jwt: bound }), "another kind of key": call({ key: ed, jwt: bound }) },
    expired: { "a bound token": call({ jwt: await token({ cnf: { jkt: es.jkt }, exp: now }) }) },
    wrong_audience: { "a bound token": call({ jwt: await token({ cnf: { jkt: es.jkt }, aud: "urn:other" }) }) },
    bad_proof: {
      "nothing": raw(""), "two proofs": raw(`${proof}, ${proof}`), "an empty second proof": raw(`${proof},`), "a line break": raw(`${proof}\n`),
      "two parts": raw(`${head}.${body}`), "four parts": raw(`${proof}.${signature}`), "not ASCII": raw("é.é.é"), "no JSON": raw("abcd.abcd.abcd"),
      "a header that is null": raw(`${encode(null)}.${body}.${signature}`), "the token as its proof": raw(bound),
      "over 8 KB": saying({ padding: "x".repeat(6000) }),
      "no typ": headed({ typ: undefined }), "another typ": headed({ typ: "JWT" }), "a critical header": headed({ crit: ["b64"], b64: true }),
      "no key": headed({ jwk: undefined }), "a key as text": headed({ jwk: "key" }), "a key without y": headed({ jwk: { ...es.jwk, y: undefined } }),
      "a coordinate that is a number": headed({ jwk: { ...es.jwk, x: 1 } }), "a point off the curve": withKey(es, { y: other.jwk.y }),
      "a short Ed25519 key": withKey(ed, { x: "AAAA" }), "an exponent of zero": withKey(ps, { e: "AA" }),
      "a private key": headed({ jwk: es.secret }), "a prime of the key": headed({ jwk: { ...ps.jwk, p: ps.secret.p } }, ps),
      "alg none": raw(`${encode({ typ: "dpop+jwt", alg: "none", jwk: es.jwk })}.${body}.`),
      "alg as a list": headed({ alg: ["ES256"] }), "alg as a property of all objects": headed({ alg: "constructor" }),
      HS256: call({ key: { ...es, alg: "HS256", sign: (text) => createHmac("sha256", JSON.stringify(es.jwk)).update(text).digest() } }),
      RS256: call({ key: await rsa("RS256", 2048) }), "RSA of 2047 bits": call({ key: await rsa("PS256", 2047) }),
      "ES256 on another curve": call({ key: await ec("secp256k1") }), "EdDSA on Ed448": call({ key: await holder("EdDSA", generateKeyPairSync("ed448")) }),
      "another algorithm than the key's": headed({ alg: "EdDSA" }),
      "another key's signature": call({ key: { ...es, sign: other.sign } }), "a signature of zeros": raw(`${head}.${body}.${"A".repeat(86)}`),
      "a short PS256 signature": call({ key: { ...ps, sign: () => Buffer.alloc(3) } }),
      "no jti": saying({ jti: undefined }), "an empty jti": saying({ jti: "" }), "a long jti": saying({ jti: "x".repeat(257) }),
      "a jti that is a number": saying({ jti: 1 }), "no iat": saying({ iat: undefined }), "iat as text": saying({ iat: String(now) }),
      "iat as true": saying({ iat: true }), "no htm": saying({ htm: undefined }), "no htu": saying({ htu: undefined }), "no ath": saying({ ath: undefined }),
    },
    wrong_request: {
      "another method": call({ method: "POST" }), "a method in lower case": saying({ htm: "get" }), "another token": saying({ ath: hash("other") }),
      "another host": saying({ htu: `https://other.example.com${path}` }), "another port": saying({ htu: `${origin}:80${path}` }),
      "plain http": saying({ htu: origin.replace("https", "http") + path }), "a user in the URL": saying({ htu: origin.replace("//", "//pat@") + path }),
      "another path": call({ url: "/api/clients" }), "a path in capitals": saying({ htu: origin + path.toUpperCase() }),
      "a trailing slash": call({ url: `${path}/` }), "an escaped slash": saying({ htu: `${origin}/api%2Finvoices` }),
      "an escaped query": call({ url: `${path}%3Fa` }), "only a path": saying({ htu: path }), "no URL on either side": saying({ htu: "*" }, "*"),
      "a path that looks like a host": saying({ htu: "https://other.example.com/a" }, "//other.example.com/a"),
    },
    stale_proof: { "too old": saying({ iat: now - 61 }), "too far ahead": saying({ iat: now + 61 }), "a huge iat": saying({ iat: 1e300 }) },
  };
  for (const [expect, calls] of Object.entries(singleCalls)) {
    for (const [name, made] of Object.entries(calls)) scenario(`DPoP ${expect}: ${name}`, [{ ...(await made), expect }]);
  }

  scenario("a bound token is no bearer token, even after its proof", [
    { ...good, expect: "ok", can: { "a.mine": "own" } },
    { token: bound, expect: "wrong_type" },
  ]);
  scenario("a bound token that is revoked", [{ ...good, serve: await listing({ "token:t1": 11 }), expect: "revoked" }]);
  scenario("a proof counts once", [
    { ...good, expect: "ok" },
    { ...good, expect: "replayed_proof" },
    { ...(await saying({ iat: now + 1 })), expect: "replayed_proof" },
    { ...(await saying({ jti: "p2" })), expect: "ok" },
    { ...(await call({ key: other })), expect: "ok" },
    { ...good, at: 60, expect: "replayed_proof" },
    { ...good, at: 61, expect: "stale_proof" },
  ]);
  scenario("a refused proof is not used up", [{ ...good, dpop: { ...good.dpop, method: "PUT" }, expect: "wrong_request" }, { ...good, expect: "ok" }]);
  const early = await saying({ iat: now + 60 });
  scenario("a proof from ahead is remembered for longer", [{ ...early, expect: "ok" }, { ...early, at: 120, expect: "replayed_proof" }]);
  const later = await saying({ jti: "p3", iat: now + 61 });
  scenario("a clock that is put back brings no proof back", [
    { ...good, expect: "ok" },
    { ...later, at: 61, expect: "ok" },
    { ...good, at: 1, expect: "replayed_proof" },
    { ...(await saying({ jti: "p2", iat: now + 1 })), expect: "ok" },
  ]);
  scenario("a full memory refuses, and forgets nothing", [
    { ...good, expect: "ok" },
    { ...(await saying({ jti: "p2" })), expect: "busy" },
    { ...good, expect: "replayed_proof" },
    { token: await token(), expect: "ok" },
    { ...later, at: 61, expect: "ok" },
  ], { max_proofs: 1 });
  scenario("a public URL with a prefix", [
    { ...(await saying({ htu: `https://gate.example.com/billing${path}` })), expect: "ok" },
    { ...good, expect: "wrong_request" },
  ], { public_url: "https://gate.example.com/billing/" });
  const ofPath = await token({ cnf: { jkt: es.jkt }, aud: `${origin}/v1` });
  scenario("an audience with a path gives only its origin", [{ ...(await call({ jwt: ofPath })), expect: "ok" }], { audience: `${origin}/v1` });
  scenario("an audience that is no URL", [
    { ...good, expect: "no_public_url" },
    { ...(await call({ url: origin + path })), expect: "ok" },
  ], { audience: "urn:other" });
}
