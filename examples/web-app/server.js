// A web application that signs in through Wardkey, with a stock OpenID Connect library.

import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import * as oidc from "openid-client";
import { accessTokenVerifier } from "./billing.js";
import { errorPage, signedInPage, signedOutPage } from "./pages.js";

/** @import { IncomingMessage, ServerResponse } from "node:http" */
/** @import { Claims } from "./pages.js" */
/** @typedef {{ pkceCodeVerifier: string, expectedState: string, expectedNonce: string }} Checks */
/** @typedef {{ idToken: string, refreshToken: string, claims: Claims }} User */
/** @typedef {{ checks?: Checks, user?: User }} Session */
/** @typedef {(session: Session, response: ServerResponse, url: URL) => Promise<void>} Route */

const { CRM_SECRET, ISSUER = "http://localhost:8080", PORT = "3000" } = process.env;
if (!CRM_SECRET) exit("Set CRM_SECRET to the secret that `wardkey apply` gave the client crm-web.");
if (!/^[1-9]\d*$/.test(PORT) || Number(PORT) > 65535) exit("PORT must be a number from 1 to 65535.");
const home = new URL(`http://localhost:${PORT}`);

const config = await discover(CRM_SECRET).catch((error) =>
  exit(`Cannot use ${ISSUER}. Is Wardkey running, and is that its issuer? (${explain(error)})`),
);
const verifyAccessToken = accessTokenVerifier(config.serverMetadata());

/**
 * Tokens stay here; the browser gets a random id. Use your framework's session store instead.
 * @type {Map<string, Session>}
 */
const sessions = new Map();
const SESSION_MS = 8 * 60 * 60 * 1000;

/** @type {Record<string, Route | undefined>} */
const routes = {
  async "GET /"({ user }, response) {
    send(response, 200, user ? signedInPage(user.claims) : signedOutPage());
  },

  async "GET /login"(_session, response) {
    const checks = {
      pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
      expectedState: oidc.randomState(),
      expectedNonce: oidc.randomNonce(),
    };
    startSession(response, { checks });
    redirect(response, oidc.buildAuthorizationUrl(config, {
      redirect_uri: new URL("/callback", home).href,
      scope: "openid profile email roles",
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: "S256",
      state: checks.expectedState,
      nonce: checks.expectedNonce,
    }));
  },

  async "GET /callback"(session, response, url) {
    const { checks } = session;
    if (checks?.expectedState !== url.searchParams.get("state")) {
      return send(response, 400, errorPage("This is not the sign-in that this browser started last."));
    }
    delete session.checks;
    const tokens = await oidc.authorizationCodeGrant(config, url, checks);
    // A new id, so that one planted before the sign-in is worth nothing.
    startSession(response, { user: await userOf(tokens) });
    redirect(response, home);
  },

  async "POST /refresh"(session, response) {
    if (!session.user) return redirect(response, home);
    try {
      // Refresh tokens rotate: the one in the answer replaces the one that was sent.
      session.user = await userOf(await oidc.refreshTokenGrant(config, session.user.refreshToken));
      redirect(response, home);
    } catch (error) {
      // Only `invalid_grant` means that the sign-in has ended. An outage signs nobody out.
      if (!(error instanceof oidc.ResponseBodyError && error.error === "invalid_grant")) throw error;
      delete session.user;
      send(response, 401, errorPage("Your sign-in has ended. Sign in again."));
    }
  },

  async "POST /logout"(session, response) {
    if (!session.user) return redirect(response, home);
    const parameters = { id_token_hint: session.user.idToken, post_logout_redirect_uri: home.href };
    delete session.user;
    redirect(response, oidc.buildEndSessionUrl(config, parameters));
  },
};

createServer((request, response) => {
  handle(request, response).catch((error) => {
    const refused = error instanceof oidc.AuthorizationResponseError;
    const message = refused ? "You were not signed in." : "The request to Wardkey failed.";
    send(response, refused ? 403 : 502, errorPage(message, explain(error)));
  });
})
  .on("error", (error) => exit(`Cannot listen on port ${PORT}; PORT picks another. (${explain(error)})`))
  .listen(Number(PORT), "127.0.0.1", () => console.log(`Example CRM is running at ${home}`));

/** @param {IncomingMessage} request @param {ServerResponse} response */
async function handle({ method, url: target = "/", headers }, response) {
  // A cookie set on 127.0.0.1 would not come back to the redirect URI, which is on localhost.
  if (headers.host !== home.host) return redirect(response, home);
  if (method === "POST" && headers.origin !== home.origin) {
    return send(response, 403, errorPage("This form was sent from another site."));
  }
  const url = new URL(home.origin + target);
  const route = routes[`${method} ${url.pathname}`];
  if (!route) return send(response, 404, errorPage("There is no such page."));
  const id = headers.cookie?.match(/(?:^|; )crm_session=([\w-]+)/)?.[1] ?? "";
  await route(sessions.get(id) ?? {}, response, url);
}

/** @param {string} secret */
async function discover(secret) {
  const issuer = new URL(ISSUER);
  // The first has ID tokens' signatures checked. The second is for trying things out without TLS.
  const execute = [oidc.enableNonRepudiationChecks];
  if (["localhost", "127.0.0.1", "[::1]"].includes(issuer.hostname)) execute.push(oidc.allowInsecureRequests);
  return oidc.discovery(issuer, "crm-web", secret, undefined, { execute });
}

/**
 * @param {oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers} tokens
 * @returns {Promise<User>}
 */
async function userOf(tokens) {
  const { id_token: idToken, refresh_token: refreshToken } = tokens;
  const id = tokens.claims();
  if (!id || !idToken || !refreshToken) throw new Error("the ID token or the refresh token is missing");
  const userinfo = await oidc.fetchUserInfo(config, tokens.access_token, id.sub);
  const access = await verifyAccessToken(tokens.access_token);
  return { idToken, refreshToken, claims: { id, userinfo, access } };
}

/** @param {ServerResponse} response @param {Session} session */
function startSession(response, session) {
  const id = randomBytes(32).toString("base64url");
  sessions.set(id, session);
  setTimeout(() => sessions.delete(id), SESSION_MS).unref();
  // Add `Secure` when you serve https.
  response.setHeader("Set-Cookie", `crm_session=${id}; Path=/; HttpOnly; SameSite=Lax`);
}

/** @param {ServerResponse} response @param {URL} url */
function redirect(response, url) {
  response.writeHead(303, { Location: url.href }).end();
}

/** @param {ServerResponse} response @param {number} status @param {string} page */
function send(response, status, page) {
  response.writeHead(status, {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
    "Cache-Control": "no-store",
  }).end(page);
}

/** @param {unknown} error @returns {string} */
function explain(error) {
  if (error instanceof oidc.AuthorizationResponseError || error instanceof oidc.ResponseBodyError) {
    return [error.error, error.error_description].filter(Boolean).join(": ");
  }
  if (error instanceof oidc.WWWAuthenticateChallengeError) return "the credentials were refused; check CRM_SECRET";
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? `${error.message}: ${explain(error.cause)}` : error.message;
}

/** @param {string} message @returns {never} */
function exit(message) {
  console.error(message);
  process.exit(1);
}
