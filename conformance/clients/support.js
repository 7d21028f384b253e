// @ts-check
// One Wardkey, one Chromium and one billing module for all tests in a process.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { Verifier } from "@wardkey/verifier";
import { guard } from "@wardkey/verifier/express";
import express from "express";
import { follow, PASSWORD, signIn, useBrowser } from "../../tests/browser/support/browser.js";
import { listen } from "../../tests/browser/support/listener.js";
import { startProcess } from "../../tests/browser/support/process.js";
import { startWardkey } from "../../tests/browser/support/wardkey.js";

/** @import { Page } from "playwright-core" */

export const USER = { email: "sam@example.com", name: "Sam Example" };
const CLIENT_SECRET = "a-secret-that-only-these-tests-know";
const PATIENCE_MS = 20_000;
const EXAMPLE_PORT = /(?<=127\.0\.0\.1:)\d+/g;

/** @param {string} path */
export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const scratch = mkdtempSync(join(tmpdir(), "wardkey-clients-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** For 127.0.0.1, from an authority that only this run's Wardkey trusts. */
export const certificate = issueCertificate();

const directory = [".", ...readdirSync(here("."))]
  .map((folder) => here(`${folder}/directory.toml`))
  .filter(existsSync)
  .map((file) => readFileSync(file, "utf8"))
  .join("\n");

/**
 * A free port takes the place of each that the directory names. A stand-in holds it until it is claimed.
 * @type {Map<number, Awaited<ReturnType<typeof listen>>>}
 */
const holders = new Map();
for (const port of new Set(directory.match(EXAMPLE_PORT))) holders.set(Number(port), await listen(undefined));
const unclaimed = new Set(holders.values());

const wardkey = await startWardkey({
  directory: directory.replace(EXAMPLE_PORT, (port) => String(holders.get(Number(port))?.port)),
  env: {
    PASSWORD,
    CLIENT_SECRET,
    WARDKEY_RATE_LIMITS: "off",
    WARDKEY_OUTBOUND_ALLOW: "127.0.0.1/32",
    WARDKEY_OUTBOUND_CA: certificate.authorityFile,
  },
});
/** @type {string} */
export const issuer = wardkey.issuer;
export const billing = await startBilling();
after(() => Promise.all([billing, wardkey, ...unclaimed].map((part) => part.stop())));

/** @type {(body: (page: Page) => Promise<void>, options?: object) => Promise<void>} */
export const withPage = useBrowser();

function issueCertificate() {
  /** @param {string} name @param {string[]} rest */
  const issue = (name, ...rest) => {
    const common = `req -x509 -config /dev/null -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=${name}`;
    execFileSync("openssl", [...common.split(" "), "-keyout", `${name}.key`, "-out", `${name}.pem`, ...rest], { cwd: scratch, stdio: "pipe" });
  };
  issue("authority", "-addext", "basicConstraints=critical,CA:TRUE");
  issue("server", "-CA", "authority.pem", "-CAkey", "authority.key", "-addext", "subjectAltName=IP:127.0.0.1");
  const [key, cert] = ["server.key", "server.pem"].map((file) => readFileSync(join(scratch, file)));
  return { key, cert, authorityFile: join(scratch, "authority.pem") };
}

/** A module that the applications call. It keeps the last `Authorization` header that it accepted. */
async function startBilling() {
  const app = express();
  const server = await listen(app);
  const verifier = new Verifier({ issuer, audience: "https://billing.example.com", publicUrl: server.origin });
  const last = { scheme: "", token: "" };
  app.get("/invoices", guard(verifier, "invoices.view"), (request, response) => {
    [last.scheme, last.token] = String(request.headers.authorization).split(" ");
    response.type("text").send(`Invoices of ${response.locals.access.claims.tenant}`);
  });
  return {
    origin: server.origin,
    last,
    stop() {
      verifier.close();
      return server.stop();
    },
  };
}

/**
 * Frees the port that stands for `examplePort`, and returns the settings of an application on it.
 * @param {number} examplePort
 */
export async function claim(examplePort) {
  const holder = holders.get(examplePort);
  assert.ok(holder && unclaimed.delete(holder), `port ${examplePort} is in no directory.toml, or is claimed twice`);
  await holder.stop();
  return { ISSUER: issuer, PORT: String(holder.port), CLIENT_SECRET, BILLING_URL: billing.origin };
}

/**
 * Runs an application for the tests of the enclosing suite.
 * @param {number} examplePort The one in its directory.toml.
 * @param {string[]} command
 * @param {{ ready?: RegExp, readyOn?: string, env?: Record<string, string> }} [options]
 */
export function useApplication(examplePort, [program, ...args], { ready = /running at/, readyOn = "stdout", env } = {}) {
  /** @type {{ stop(): Promise<void> } | undefined} */
  let running;
  before(async () => {
    running = await startProcess(program, args, { ready, readyOn, cwd: scratch, env: { ...(await claim(examplePort)), ...env } });
  });
  after(() => running?.stop());
  return String(holders.get(examplePort)?.origin);
}

/**
 * @param {string} path Under the issuer.
 * @param {Record<string, string>} fields
 */
export function post(path, fields) {
  return fetch(issuer + path, { method: "POST", body: new URLSearchParams(fields) });
}

/**
 * What Wardkey says of an access token now.
 * @param {string} token
 * @returns {Promise<{ active: boolean, [claim: string]: unknown }>}
 */
export async function introspect(token) {
  const response = await post("/introspect", { token, client_id: "observer", client_secret: CLIENT_SECRET });
  assert.equal(response.status, 200);
  return response.json();
}

/**
 * Fails unless the token is live, the user's, and of that client.
 * @param {string} token
 * @param {string} clientId
 */
export async function assertLive(token, clientId) {
  const { active, sub, client_id, tenant } = await introspect(token);
  assert.deepEqual({ active, client_id, tenant }, { active: true, client_id: clientId, tenant: "north" });
  assert.equal((await wardkey.api(`GET /users/${sub}`, undefined)).email, USER.email);
}

/** @param {string} token */
export async function assertDead(token) {
  assert.deepEqual(await introspect(token), { active: false });
}

/**
 * For what Wardkey passes on in the background. Each try makes a request, which paces the loop.
 * @param {string} what
 * @param {() => Promise<boolean>} holds
 */
export async function until(what, holds) {
  for (const end = Date.now() + PATIENCE_MS; !(await holds());) assert.ok(Date.now() < end, `never happened: ${what}`);
}

/**
 * Opens a URL, and returns the text of the page at which that ends.
 * @param {Page} page
 * @param {string} url
 */
export async function read(page, url) {
  await page.goto(url);
  return (await page.innerText("body")).trim();
}

/**
 * Opens a URL that leads to Wardkey's form, and signs in.
 * @param {Page} page
 * @param {string} url
 */
export async function signInAt(page, url) {
  await page.goto(url);
  assert.ok(await page.isVisible("#login-form"), `${page.url()} is not the sign-in form: ${await page.innerText("body")}`);
  await signIn(page, USER.email);
}

/**
 * Signs out at Wardkey, without the application.
 * @param {Page} page
 */
export async function signOutAtWardkey(page) {
  await page.goto(`${issuer}/logout`);
  await follow(page, "#sign-out");
}

/** @param {Page} page */
export async function assertSignedOutOfWardkey(page) {
  await page.goto(`${issuer}/account`);
  assert.ok(await page.isVisible("#login-form"), "the session at Wardkey lives on");
}

/**
 * Has the application call the billing module, and returns the token that it sent.
 * @param {Page} page
 * @param {string} home
 */
export async function tokenInUse(page, home) {
  assert.equal(await read(page, `${home}/invoices`), "Invoices of north");
  return billing.last.token;
}

/**
 * The tests of an application that has `/login`, `/invoices`, `/refresh` and `/logout`.
 * @param {string} home
 * @param {string} clientId
 * @param {string} [scheme] With which it sends its access token.
 */
export function testWebApplication(home, clientId, scheme = "Bearer") {
  const greeting = `Signed in as ${USER.name}`;

  test("signs in, refreshes twice, and signs out of Wardkey", () => withPage(async (page) => {
    await signInAt(page, `${home}/login`);
    assert.equal(await page.innerText("body"), greeting);
    const tokens = [await tokenInUse(page, home)];
    assert.equal(billing.last.scheme, scheme);
    while (tokens.length < 3) {
      assert.equal(await read(page, `${home}/refresh`), greeting);
      tokens.push(await tokenInUse(page, home));
    }
    assert.equal(new Set(tokens).size, 3);
    for (const token of tokens) await assertLive(token, clientId);

    assert.equal(await read(page, `${home}/logout`), "Signed out");
    for (const token of tokens) await assertDead(token);
    await assertSignedOutOfWardkey(page);
  }));

  test("learns of a sign-out elsewhere at its next refresh", () => withPage(async (page) => {
    await signInAt(page, `${home}/login`);
    await signOutAtWardkey(page);
    assert.equal(await read(page, home), greeting);
    assert.equal(await read(page, `${home}/refresh`), "Signed out");
  }));
}
