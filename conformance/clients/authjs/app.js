// @ts-check
// Auth.js on Express. It leaves refreshing and revoking to the application, and has no RP-initiated logout.

import { getToken } from "@auth/core/jwt";
import { ExpressAuth, getSession } from "@auth/express";
import express from "express";

const { ISSUER, PORT, CLIENT_SECRET = "", BILLING_URL, AUTH_SECRET } = process.env;
const CLIENT_ID = "authjs";
const REFRESH_MARGIN_S = 30;

/**
 * @param {string} path
 * @param {Record<string, string>} fields
 */
function callWardkey(path, fields) {
  return fetch(ISSUER + path, { method: "POST", body: new URLSearchParams({ client_id: CLIENT_ID, client_secret: CLIENT_SECRET, ...fields }) });
}

/** @param {{ access_token?: string, refresh_token?: string, expires_in?: number }} response */
function keep({ access_token, refresh_token, expires_in = 0 }) {
  return { access_token, refresh_token, refresh_at: Date.now() + 1000 * (expires_in - REFRESH_MARGIN_S) };
}

/** @type {import("@auth/express").ExpressAuthConfig} */
const config = {
  trustHost: true,
  providers: [{
    id: "wardkey",
    name: "Wardkey",
    type: "oidc",
    issuer: ISSUER,
    clientId: CLIENT_ID,
    clientSecret: CLIENT_SECRET,
    checks: ["pkce", "state", "nonce"],
    // The name and the address come from userinfo.
    idToken: false,
    // Otherwise the button loads one from authjs.dev.
    style: { logo: "" },
  }],
  callbacks: {
    async jwt({ token, account, trigger }) {
      if (account) return { ...token, ...keep(account) };
      if (trigger !== "update" && Date.now() < Number(token.refresh_at)) return token;
      const response = await callWardkey("/token", { grant_type: "refresh_token", refresh_token: String(token.refresh_token) }).catch(() => undefined);
      if (response?.ok) return { ...token, ...keep(await response.json()) };
      // Null ends the session, which an outage should not.
      return response?.status === 400 ? null : token;
    },
  },
  events: {
    async signOut(message) {
      if ("token" in message && message.token) await callWardkey("/revoke", { token: String(message.token.refresh_token) });
    },
  },
};

const app = express();

app.use("/auth", ExpressAuth(config));

app.get("/", async (request, response) => {
  // `getSession` sets no cookie, so a refresh in it would lose the new refresh token. Pages refresh through /auth/session.
  const session = await getSession(request, { ...config, callbacks: {} });
  response.type("text").send(session ? `Signed in as ${session.user?.name}` : "Signed out");
});

app.get("/invoices", async (request, response) => {
  const token = await getToken({ req: { headers: { cookie: request.headers.cookie ?? "" } }, secret: AUTH_SECRET });
  if (!token) return response.redirect("/");
  const answer = await fetch(`${BILLING_URL}/invoices`, { headers: { Authorization: `Bearer ${token.access_token}` } });
  response.type("text").send(await answer.text());
});

app.listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`running at http://127.0.0.1:${PORT}`);
});
