import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { test } from "node:test";
import { guard as expressGuard } from "@wardkey/verifier/express";
import { guard as webGuard } from "@wardkey/verifier/web";
import express from "express";
import { scenario, tokenOf, vectors, verifierIn } from "./support.js";

const GOOD = "DPoP ok: ES256";
const HOST = "other.example.com";
const BAD_PROOF = '401 DPoP error="invalid_dpop_proof"';
const ALGS = 'algs="ES256 PS256 EdDSA Ed25519"';
const proofOf = (name) => vectors.texts[scenario(name).steps[0].dpop.proof];
const verifierWith = (options) => verifierIn({ step: scenario(GOOD).steps[0] }, options);

/** Each returns the status and the challenge. */
const GUARDS = {
  async express(verifier, permission, path, headers) {
    const api = express.Router().use(expressGuard(verifier, permission), (_, response) => response.end());
    const server = express().use("/api", api).listen(0, "127.0.0.1");
    await once(server, "listening");
    // Not by fetch, which neither repeats a header nor sets Host.
    const request = get({ host: "127.0.0.1", port: server.address().port, path, headers: headers.flat(), agent: false });
    const [response] = await once(request, "response").finally(() => server.close());
    return [response.resume().statusCode, response.headers["www-authenticate"]];
  },
  async web(verifier, permission, path, headers) {
    const outcome = await webGuard(verifier, new Request(new URL(path, `https://${HOST}`), { headers }), permission);
    return outcome instanceof Response ? [outcome.status, outcome.headers.get("WWW-Authenticate")] : [200];
  },
};

for (const [guard, call] of Object.entries(GUARDS)) {
  async function told(verifier, name, { scheme = "DPoP", proofs = 1, permission = "a.mine", path = "/api/invoices?a=1" } = {}) {
    const headers = [["Authorization", `${scheme} ${tokenOf(name)}`], ["Host", HOST], ["X-Forwarded-Host", HOST]];
    return (await call(verifier, permission, path, [...headers, ...Array(proofs).fill(["DPoP", proofOf(name)])])).join(" ").trim();
  }

  test(`the ${guard} guard takes a proof once, whatever host is named`, async () => {
    const verifier = verifierWith({ maxProofs: 1 });
    assert.equal(await told(verifier, GOOD, { scheme: "dpop" }), "200");
    assert.equal(await told(verifier, GOOD), `${BAD_PROOF}, error_description="the proof has been used before", ${ALGS}`);
    assert.equal(await told(verifier, "DPoP ok: EdDSA"), "503");
  });

  test(`the ${guard} guard compares with the public URL and the escaped path`, async () => {
    assert.equal(await told(verifierWith({ publicUrl: "https://gate.example.com/billing" }), "a public URL with a prefix"), "200");
    assert.equal(await told(verifierWith(), "DPoP ok: other escapes", { path: "/api/%C3%A9~%40%2B%20%25" }), "200");
  });

  test(`the ${guard} guard refuses as RFC 9449 says`, async () => {
    for (const [name, changes, start] of [
      [GOOD, { proofs: 0 }, `${BAD_PROOF}, error_description="the request needs`],
      [GOOD, { proofs: 2 }, `${BAD_PROOF}, error_description="the request needs`],
      [GOOD, { path: "/api/clients" }, BAD_PROOF],
      [GOOD, { permission: "a.b" }, '403 DPoP error="insufficient_scope"'],
      [GOOD, { scheme: "Bearer" }, '401 Bearer error="invalid_token"'],
      ["DPoP ok: a POST", {}, BAD_PROOF],
      ["DPoP wrong_request: another host", {}, BAD_PROOF],
      ["DPoP wrong_request: another host", { path: `https://${HOST}/api/invoices` }, BAD_PROOF],
      ["DPoP stale_proof: too old", {}, BAD_PROOF],
      ["DPoP not_bound: a bearer token", {}, '401 DPoP error="invalid_token"'],
      ["DPoP wrong_key: another key", {}, '401 DPoP error="invalid_token"'],
    ]) {
      const answer = await told(verifierWith(), name, changes);
      assert.ok(answer.startsWith(start) && answer.endsWith(ALGS), `${name}: ${answer}`);
    }
  });
}

test("a bound token from a cookie is refused", async () => {
  assert.equal((await webGuard(verifierWith(), tokenOf(GOOD))).status, 401);
});

test("of requests that arrive together with one proof, one passes", async () => {
  const [verifier, dpop] = [verifierWith(), { proof: proofOf(GOOD), method: "GET", url: "/api/invoices" }];
  const outcomes = await Promise.allSettled(Array.from({ length: 20 }, () => verifier.verifyDpop(tokenOf(GOOD), dpop)));
  assert.equal(outcomes.filter(({ status }) => status === "fulfilled").length, 1);
});
