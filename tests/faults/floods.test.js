// Oversized requests, and floods of connections and of passwords, at one node.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Browser, formOf, newAddress } from "./support/client.js";
import { Instance, REGULAR } from "./support/instance.js";
import { Ledger, QUICK_MS } from "./support/ledger.js";
import { bears, headOf, RawClient } from "./support/pressure.js";
import { Scope } from "./support/service.js";
import { newSqlite } from "./support/sqlite.js";
import { Stories } from "./support/stories.js";
import { inParallel, until } from "./support/wait.js";

const MIB = 2 ** 20;
const FORM = { "content-type": "application/x-www-form-urlencoded" };

test("oversized requests are refused in bounded memory, while tokens are issued", async (t) => {
  const scope = Scope.of(t);
  const instance = await Instance.start(scope, { database: await newSqlite() });
  const open = () => RawClient.open(scope, instance.nodes[0].port);
  const json = { "content-type": "application/json" };
  const targets = [
    { route: `POST ${instance.path("token_endpoint")}`, headers: FORM, limit: 64 * 1024, refusal: 413 },
    { route: "POST /login", headers: FORM, limit: 64 * 1024, refusal: 413 },
    { route: "POST /api/v1/users", headers: { ...json, authorization: `Bearer ${instance.apiKey}` }, limit: 3 * MIB, refusal: 413 },
    { route: "POST /api/v1/backups/upload", headers: json, limit: 0, refusal: 401 },
  ];
  const chunk = Buffer.from(`${MIB.toString(16)}\r\n${"a".repeat(MIB)}\r\n`);

  async function statusOf(request) {
    const client = await open();
    client.write(request);
    await until("an answer comes", () => client.status || client.isClosed);
    return client.status;
  }

  await bears(t, instance, { mebibytes: 100 }, async () => {
    assert.equal(await statusOf(headOf(`GET /login?${"a".repeat(17 * 1024)}`)), 414);
    for (const { route, headers, limit, refusal } of targets) {
      assert.equal(await statusOf(headOf(route, { ...headers, "content-length": limit + 1 }) + "a".repeat(limit + 1)), refusal, route);
    }
    // Together these would be 8 GiB. The system's buffers take a few MiB of each before the node hangs up.
    await inParallel(targets.flatMap((target) => Array(32).fill(target)), 16, async ({ route, headers, refusal }) => {
      const client = await open();
      await client.write(headOf(route, { ...headers, "transfer-encoding": "chunked" }));
      for (let sent = 0; !client.socket.destroyed && !client.status; sent++) {
        assert.ok(sent < 64, `${route} reads on and on`);
        await client.write(chunk);
      }
      // The reset of a connection can overtake its answer.
      assert.equal(client.status ?? refusal, refusal, route);
      client.dispose();
    });
    assert.equal(await statusOf(headOf("GET /login", { cookie: "a".repeat(65 * 1024) })), 431);
  });
});

test("past 10,000 connections idle ones give way, and tokens are issued", async (t) => {
  const scope = Scope.of(t);
  const instance = await Instance.start(scope, { database: await newSqlite() });
  await bears(t, instance, { mebibytes: 300 }, async () => {
    const clients = [];
    await inParallel(Array(10_200), 20, async () => clients.push(await RawClient.open(scope, instance.nodes[0].port)));
    await until("the node makes room", () => clients.filter(({ isClosed }) => !isClosed).length < 10_000, { every: 100, patience: QUICK_MS });
  });
});

test("a flood of passwords is refused in bounded memory, while tokens are issued", async (t) => {
  // On one core the node has one thread for hashes and a queue of 128, whatever the machine.
  const core = readFileSync("/proc/self/status", "utf8").match(/^Cpus_allowed_list:\s+(\d+)/m)[1];
  const instance = await Instance.start(Scope.of(t), { database: await newSqlite(), through: ["taskset", "--cpu-list", core] });
  await instance.manage("PATCH /policy", { form_posts_per_address_per_minute: 10 });
  const browser = new Browser(instance.issuer);
  const form = formOf(await browser.open("/login"), "login-form");
  async function flood(count, addressOf) {
    const answers = await Promise.all(Array.from({ length: count }, (_, index) => {
      browser.address = addressOf();
      return browser.submit(form, { login: `guess-${index}@example.com`, password: "a guess" });
    }));
    for (const { status, headers } of answers) assert.ok(status === 401 || headers["retry-after"], `${status} without Retry-After`);
    return [...new Set(answers.map(({ status }) => status))].sort();
  }

  // Hashed all at once, 300 passwords would take 5.7 GiB.
  await bears(t, instance, { mebibytes: 100 }, async () => {
    assert.deepEqual(await flood(50, () => "198.19.0.1"), [401, 429]);
    assert.deepEqual(await flood(300, newAddress), [401, 503]);
  });
  await new Stories(instance, new Ledger()).signIn(new Browser(instance.issuer), REGULAR);

  const [node] = instance.nodes;
  const busy = node.memory().now;
  await until("the 19 MiB of a hash are given back", () => node.memory().now < busy - 15, { every: 250 });
});
