// oidc-provider with the benchmark's directory, which it reads from the working folder.

import { generateKeyPairSync, randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

import Provider from "oidc-provider";

import { KeepingAdapter } from "./adapter.mjs";

/** @import { IncomingMessage, ServerResponse } from "node:http" */
/** @import { ClientMetadata } from "oidc-provider" */

/**
 * @type {{
 *   issuer: string, audience: string, claims: object, webClient: string, redirectUri: string,
 *   clientSecret: string, password: string, tokenSeconds: number,
 *   machines: { id: string, tenant: string }[],
 *   people: { id: string, tenant: string, email: string, name: string }[],
 * }}
 */
const directory = JSON.parse(readFileSync("directory.json", "utf8"));
const byId = new Map(directory.people.map((person) => [person.id, person]));
const byEmail = new Map(directory.people.map((person) => [person.email, person]));
const tenants = new Map([...directory.people, ...directory.machines].map(({ id, tenant }) => [id, tenant]));
const DAY = 86_400;
const LOGIN_PAGE = '<form method="post"><input name="login"><input type="password" name="password"></form>';

function signingKeys() {
  if (!existsSync("keys.json")) {
    const pairs = [
      generateKeyPairSync("rsa", { modulusLength: 2048 }),
      generateKeyPairSync("ec", { namedCurve: "P-256" }),
    ];
    writeFileSync("keys.json", JSON.stringify(pairs.map((pair) => pair.privateKey.export({ format: "jwk" }))));
  }
  return JSON.parse(readFileSync("keys.json", "utf8"));
}

/** @type {ClientMetadata[]} */
const clients = [
  {
    client_id: directory.webClient,
    client_secret: directory.clientSecret,
    grant_types: ["authorization_code", "refresh_token"],
    redirect_uris: [directory.redirectUri],
  },
  ...directory.machines.map(({ id }) => ({
    client_id: id,
    client_secret: directory.clientSecret,
    grant_types: ["client_credentials"],
    response_types: [],
  })),
];

const provider = new Provider(directory.issuer, {
  adapter: KeepingAdapter,
  clients,
  jwks: { keys: signingKeys() },
  cookies: { keys: [randomBytes(32).toString("base64url")] },
  claims: { email: ["email", "email_verified"], profile: ["name"] },
  features: {
    clientCredentials: { enabled: true },
    devInteractions: { enabled: false },
    introspection: { enabled: true, allowedPolicy: (_, client, token) => token.clientId === client.clientId },
    resourceIndicators: {
      getResourceServerInfo: (_, audience, client) => ({
        audience,
        scope: "",
        accessTokenFormat: "jwt",
        jwt: { sign: { alg: client.clientId.startsWith("rs256") ? "RS256" : "ES256" } },
      }),
    },
  },
  findAccount(_, id) {
    const person = byId.get(id);
    return (
      person && {
        accountId: id,
        claims: () => ({ sub: id, email: person.email, email_verified: true, name: person.name }),
      }
    );
  },
  extraTokenClaims: (_, token) => ({
    tenant: tenants.get("accountId" in token ? token.accountId : (token.clientId ?? "")),
    ...directory.claims,
  }),
  issueRefreshToken: () => true,
  rotateRefreshToken: true,
  ttl: {
    AccessToken: directory.tokenSeconds,
    ClientCredentials: directory.tokenSeconds,
    IdToken: directory.tokenSeconds,
    Interaction: directory.tokenSeconds,
    Grant: DAY,
    RefreshToken: DAY,
    Session: DAY,
  },
});
provider.on("server_error", (_, error) => console.error(error));

/**
 * Only there to hand out grants. It is not measured, so it hashes nothing.
 * @param {IncomingMessage} request @param {ServerResponse} response
 */
async function signIn(request, response) {
  if (request.method !== "POST") return void response.end(LOGIN_PAGE);
  const form = new URLSearchParams(await text(request));
  const accountId = byEmail.get(form.get("login") ?? "")?.id;
  if (!accountId || form.get("password") !== directory.password) return void response.writeHead(401).end();
  const grant = new provider.Grant({ accountId, clientId: directory.webClient });
  grant.addOIDCScope("openid email profile");
  await provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

const serve = provider.callback();
createServer({ keepAliveTimeout: 0 }, (request, response) =>
  (request.url?.startsWith("/interaction/") ? signIn : serve)(request, response),
).listen(Number(new URL(directory.issuer).port), "127.0.0.1");
