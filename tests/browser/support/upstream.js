// A real OpenID provider that shares no code with Wardkey.

import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";
import { submit } from "./browser.js";
import { fieldsOf, listen, sendHtml } from "./listener.js";

const CLIENT = { client_id: "wardkey", client_secret: "a secret between the two providers" };
const HOUR = 3600;

/**
 * `people` maps a subject to its claims, and is read at each sign-in. `entry` goes into Wardkey's
 * directory file. The provider answers once `admit` has told it where Wardkey is.
 */
export async function startUpstream(people, settings) {
  let handle;
  const { origin, stop } = await listen((request, response) => handle(request, response));
  const entry = { id: "partner", kind: "oidc", name: "Partner ID", issuer: origin, scopes: ["groups"], ...CLIENT, ...settings };
  return {
    origin,
    entry,
    async admit(issuer) {
      handle = await provide(origin, `${issuer}/login/upstream/${entry.id}/callback`, people);
    },
    stop,
  };
}

export function signInUpstream(page, subject) {
  return submit(page, { subject }, "#upstream-sign-in");
}

async function provide(origin, redirectUri, people) {
  const { privateKey } = await generateKeyPair("RS256", { extractable: true });
  const provider = new Provider(origin, {
    clients: [{ ...CLIENT, redirect_uris: [redirectUri] }],
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: ["the key of the provider's cookies"] },
    claims: { email: ["email", "email_verified"], profile: ["name"], groups: ["groups"] },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
    ttl: { AccessToken: HOUR, Grant: HOUR, IdToken: HOUR, Interaction: HOUR, Session: HOUR },
    // Its own sample pages load a font from the internet.
    features: { devInteractions: { enabled: false } },
  });
  const protocol = provider.callback();
  return (request, response) =>
    request.url.startsWith("/interaction/") ? interact(provider, request, response) : protocol(request, response);
}

/** The provider's login page. It believes any subject, and an empty one declines. */
async function interact(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === "GET") {
    return sendHtml(response, `<p id="login-hint">${params.login_hint ?? ""}</p>
      <form method="post"><input id="subject" name="subject"><button id="upstream-sign-in">Sign in</button></form>`);
  }
  const { subject: accountId } = await fieldsOf(request);
  if (!accountId) return provider.interactionFinished(request, response, { error: "access_denied" });
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  return provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: await grant.save() } });
}
