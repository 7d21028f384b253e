// @ts-check
// A web application with a secret. With PROFILE=fapi2 it has a key instead, pushes its requests, and uses DPoP.

import { randomUUID } from "node:crypto";
import express from "express";
import { calculateJwkThumbprint, exportJWK, generateKeyPair } from "jose";
import * as oidc from "openid-client";

const { ISSUER = "", PORT, CLIENT_SECRET, BILLING_URL, PROFILE } = process.env;
const home = `http://127.0.0.1:${PORT}`;
const isFapi = PROFILE === "fapi2";

// A real application keeps its key across restarts.
const { privateKey, publicKey } = await generateKeyPair("ES256");
const kid = await calculateJwkThumbprint(publicKey);

// Only an issuer without https needs this.
const options = { execute: [oidc.allowInsecureRequests] };
const config = isFapi
  ? await oidc.discovery(new URL(ISSUER), "openid-client-fapi", undefined, oidc.PrivateKeyJwt({ key: privateKey, kid }), options)
  : await oidc.discovery(new URL(ISSUER), "openid-client", CLIENT_SECRET, undefined, options);
oidc.enableNonRepudiationChecks(config);
const DPoP = isFapi ? oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair()) : undefined;

/**
 * @typedef {object} Session
 * @property {oidc.AuthorizationCodeGrantChecks} [checks] Those of a sign-in that has begun.
 * @property {oidc.TokenEndpointResponse} [tokens]
 * @property {string} [name]
 */

/** @type {Map<string, Session>} */
const sessions = new Map();

/** @param {express.Request} request */
const idOf = (request) => request.headers.cookie?.match(/(?:^|; )session=([^;]+)/)?.[1] ?? "";
/** @param {express.Request} request */
const sessionOf = (request) => sessions.get(idOf(request)) ?? {};

const app = express();

app.get("/jwks", async (_request, response) => {
  response.json({ keys: [{ ...(await exportJWK(publicKey)), kid }] });
});

app.get("/", (request, response) => {
  const { name } = sessionOf(request);
  response.type("text").send(name ? `Signed in as ${name}` : "Signed out");
});

app.get("/login", async (_request, response) => {
  const checks = { pkceCodeVerifier: oidc.randomPKCECodeVerifier(), expectedState: oidc.randomState(), expectedNonce: oidc.randomNonce() };
  const parameters = {
    redirect_uri: `${home}/callback`,
    scope: "openid profile email",
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
  };
  const url = isFapi ? await oidc.buildAuthorizationUrlWithPAR(config, parameters, { DPoP }) : oidc.buildAuthorizationUrl(config, parameters);
  const id = randomUUID();
  sessions.set(id, { checks });
  response.cookie("session", id, { httpOnly: true, sameSite: "lax" }).redirect(url.href);
});

app.get("/callback", async (request, response) => {
  const { checks } = sessionOf(request);
  if (!checks) return response.redirect("/");
  const tokens = await oidc.authorizationCodeGrant(config, new URL(request.url, home), checks, undefined, { DPoP });
  const { name } = await oidc.fetchUserInfo(config, tokens.access_token, String(tokens.claims()?.sub), { DPoP });
  sessions.set(idOf(request), { tokens, name });
  response.redirect("/");
});

app.get("/invoices", async (request, response) => {
  const { tokens } = sessionOf(request);
  if (!tokens) return response.redirect("/");
  const answer = await oidc.fetchProtectedResource(config, tokens.access_token, new URL(`${BILLING_URL}/invoices`), "GET", null, undefined, { DPoP });
  response.type("text").send(await answer.text());
});

app.get("/refresh", async (request, response) => {
  const { tokens } = sessionOf(request);
  if (!tokens?.refresh_token) return response.redirect("/");
  try {
    Object.assign(tokens, await oidc.refreshTokenGrant(config, tokens.refresh_token, undefined, { DPoP }));
  } catch (error) {
    if (!(error instanceof oidc.ResponseBodyError && error.error === "invalid_grant")) throw error;
    sessions.delete(idOf(request));
  }
  response.redirect("/");
});

app.get("/logout", (request, response) => {
  const id_token_hint = sessionOf(request).tokens?.id_token;
  sessions.delete(idOf(request));
  response.redirect(id_token_hint ? oidc.buildEndSessionUrl(config, { id_token_hint, post_logout_redirect_uri: `${home}/` }).href : "/");
});

app.listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`running at ${home}`);
});
