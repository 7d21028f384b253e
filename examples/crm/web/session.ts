// Signing in through Wardkey. Tokens stay on the server; the browser gets a random id.

import { randomBytes } from "node:crypto";
import { type Access, InvalidToken, Unavailable } from "@wardkey/verifier";
import { type Request, type Response, Router } from "express";
import * as oidc from "openid-client";
import { home, setting, verifier } from "./settings.js";

type Tokens = oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers;

interface Session {
  checks?: oidc.AuthorizationCodeGrantChecks;
  user?: User;
}

const SESSION_MS = 8 * 60 * 60 * 1000;
/** Wardkey learns that the user is active from refreshes alone. */
const REFRESH_AFTER_SECONDS = 60;
/** Use your framework's session store instead. */
const sessions = new Map<string, Session>();
// Plain http is for trying things out on loopback.
const config = await oidc.discovery(new URL(setting("ISSUER")), "crm", setting("CRM_SECRET"), undefined, { execute: [oidc.allowInsecureRequests] });

export class SignedOut extends Error {}

export class User {
  #refreshedAt = Date.now();

  constructor(readonly name: string, public tokens: Tokens) {}

  /** Seconds since Wardkey last saw this sign-in used. */
  get idleFor(): number {
    return (Date.now() - this.#refreshedAt) / 1000;
  }

  get landing(): string {
    const landing = this.tokens.claims()?.landing;
    return typeof landing === "string" ? landing : "/clients";
  }

  async refresh(): Promise<void> {
    try {
      this.tokens = await oidc.refreshTokenGrant(config, this.tokens.refresh_token ?? "");
      this.#refreshedAt = Date.now();
    } catch (error) {
      // Only `invalid_grant` means that the sign-in has ended. An outage signs nobody out.
      throw error instanceof oidc.ResponseBodyError && error.error === "invalid_grant" ? new SignedOut() : error;
    }
  }

  /** A revoked token is no sign-out: after a change of role, a refresh brings the new claims. */
  async access(): Promise<Access> {
    if (this.idleFor > REFRESH_AFTER_SECONDS) {
      await this.refresh().catch((error: unknown) => {
        if (error instanceof SignedOut) throw error;
      });
    }
    try {
      return await verifier.verify(this.tokens.access_token);
    } catch (error) {
      if (!(error instanceof InvalidToken) || error instanceof Unavailable) throw error;
      await this.refresh();
      return verifier.verify(this.tokens.access_token);
    }
  }
}

export function userOf(request: Request): User {
  const user = sessions.get(idOf(request))?.user;
  if (!user) throw new SignedOut();
  return user;
}

export const signIn = Router()
  // Also the tenant switch: Wardkey asks a member of several which one they want.
  .get("/login", async (request, response) => {
    const checks = { pkceCodeVerifier: oidc.randomPKCECodeVerifier(), expectedState: oidc.randomState() };
    start(request, response, { ...sessions.get(idOf(request)), checks });
    response.redirect(oidc.buildAuthorizationUrl(config, {
      redirect_uri: new URL("/callback", home).href,
      scope: "openid profile roles",
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: "S256",
      state: checks.expectedState,
    }).href);
  })
  .get("/callback", async (request, response) => {
    const checks = sessions.get(idOf(request))?.checks;
    if (!checks || request.query.error === "access_denied") return response.redirect("/");
    const tokens = await oidc.authorizationCodeGrant(config, new URL(request.originalUrl, home), checks);
    const { name } = await oidc.fetchUserInfo(config, tokens.access_token, tokens.claims()?.sub ?? "");
    const user = new User(name ?? "Visitor", tokens);
    start(request, response, { user });
    response.redirect(user.landing);
  })
  .post("/keep-alive", async (request, response) => {
    await userOf(request).refresh();
    response.sendStatus(204);
  })
  .post("/logout", (request, response) => {
    const parameters = { id_token_hint: userOf(request).tokens.id_token ?? "", post_logout_redirect_uri: new URL("/signed-out", home).href };
    sessions.delete(idOf(request));
    response.redirect(303, oidc.buildEndSessionUrl(config, parameters).href);
  });

function idOf(request: Request): string {
  return request.headers.cookie?.match(/(?:^|; )harbour_session=([\w-]+)/)?.[1] ?? "";
}

/** Under a new id, so that one planted before the sign-in is worth nothing. */
function start(request: Request, response: Response, session: Session): void {
  const id = randomBytes(32).toString("base64url");
  sessions.delete(idOf(request));
  sessions.set(id, session);
  setTimeout(() => sessions.delete(id), SESSION_MS).unref();
  // Add `secure` when you serve https.
  response.cookie("harbour_session", id, { httpOnly: true, sameSite: "lax" });
}
