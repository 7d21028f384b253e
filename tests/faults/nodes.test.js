// What three nodes must share.

import assert from "node:assert/strict";
import { readdir } from "node:fs/promises";
import { after, before, test } from "node:test";
import { Application, Browser, formOf, newAddress } from "./support/client.js";
import { Instance, REGULAR, startRedis } from "./support/instance.js";
import { Ledger } from "./support/ledger.js";
import { startPostgres } from "./support/postgres.js";
import { reconcile } from "./support/reconcile.js";
import { Scope } from "./support/service.js";
import { newPassword, Stories } from "./support/stories.js";
import { inParallel, until } from "./support/wait.js";

const scope = new Scope();
let redis, instance;

before(async () => {
  const postgres = await startPostgres(scope);
  redis = await startRedis(scope);
  instance = await Instance.start(scope, { database: await postgres.newDatabase(), redis, nodeCount: 3 });
});
after(scope.close);

test("nodes that start together on an empty database agree on one schema and one key set", async () => {
  const migrations = await readdir(new URL("../../migrations", import.meta.url));
  assert.equal(await instance.database.sql("SELECT COUNT(*) FROM schema_migrations"), String(migrations.length));
  const stored = (await instance.database.sql("SELECT id FROM signing_keys")).split("\n").sort();
  for (const { origin } of instance.nodes) {
    const { keys } = (await new Application(instance, origin).keySet()).json;
    assert.deepEqual(keys.map(({ kid }) => kid).sort(), stored);
  }
  assert.equal(await instance.database.sql("SELECT COUNT(*) FROM audit_events WHERE event_type = 'keys_created'"), "1");
  assert.equal(instance.nodes.filter(({ log }) => log.includes("created a new, empty instance")).length, 1);
  assert.equal(await instance.database.sql("SELECT DISTINCT COUNT(*) FROM signing_keys WHERE signs_from IS NOT NULL GROUP BY algorithm"), "1");
});

test("each job runs once, although every node looks for it", async () => {
  const ledger = new Ledger();
  const stories = new Stories(instance, ledger);
  await inParallel(Array(12), 4, async () => stories.issueLink(await stories.createUser()));
  await reconcile(instance, ledger, { delaysJobs: false });
  assert.deepEqual(ledger.findings, []);
  assert.deepEqual(instance.webhooks.map(({ arrivals }) => arrivals.size >= 12), [true, true]);
});

/** The statuses of sign-ins from one address, at each node in turn. */
async function attempts(count, typed) {
  const [address, statuses] = [newAddress(), []];
  for (let turn = 0; turn < count; turn++) {
    const browser = Object.assign(new Browser(instance.nodes[turn % 3].origin), { address });
    const form = formOf(await browser.open("/login"), "login-form");
    statuses.push((await browser.submit(form, { login: `${newPassword()}@example.com`, password: "wrong", ...typed })).status);
  }
  return statuses.join(" ");
}

test("a lockout counts across nodes", async () => {
  await instance.manage("PATCH /policy", { lockout: [{ failures: 3, lock: "15m" }] });
  assert.equal(await attempts(6, { login: "guessed@example.com" }), "401 401 423 423 423 423");
});

test("a rate limit counts across nodes, for each node while Redis is down, and then across them again", async () => {
  await instance.manage("PATCH /policy", { failed_sign_ins_per_address_per_hour: 2 });
  // A node also counts alone for a moment if Redis is slow, as on a loaded machine.
  const isShared = () => until("the nodes share their counts", async () => (await attempts(5)) === "401 401 429 429 429", { every: 250 });
  await isShared();

  await redis.service.stop("SIGKILL");
  assert.equal(await attempts(9), "401 401 401 401 401 401 429 429 429");
  assert.equal(await attempts(3, { login: REGULAR.email, password: REGULAR.password }), "303 303 303");

  await redis.service.start();
  await isShared();
});
