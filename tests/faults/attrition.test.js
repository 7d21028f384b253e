// Slow clients. This mostly waits for the node's time-outs, so its name puts it first, beside the other files.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Instance } from "./support/instance.js";
import { bears, headOf, RawClient } from "./support/pressure.js";
import { Scope } from "./support/service.js";
import { newSqlite } from "./support/sqlite.js";
import { inParallel, PATIENCE_MS, until } from "./support/wait.js";

/** The longest of the node's time-outs: for a request's head. */
const TIMEOUT_MS = 75_000;

test("idle, slow and deaf clients are cut off in bounded memory, while tokens are issued", async (t) => {
  const scope = Scope.of(t);
  const instance = await Instance.start(scope, { database: await newSqlite() });
  const formHead = headOf(`POST ${instance.path("token_endpoint")}`, { "content-type": "application/x-www-form-urlencoded", "content-length": 60_000 });
  const kinds = {
    idle: { count: 2000, opening: "" },
    "slow head": { count: 300, opening: `GET /healthz HTTP/1.1\r\nx-slow: ${"a".repeat(30_000)}`, drip: "a" },
    "slow second head": { count: 100, opening: `${headOf("GET /healthz")}GET /healthz HTTP/1.1\r\nx-slow: `, drip: "a" },
    "slow body": { count: 300, opening: formHead + "a".repeat(30_000), drip: "a" },
    // Each asks for more than the system's buffers hold. Only a write tells it that the node has hung up.
    deaf: { count: 10, opening: headOf("GET /api/v1/openapi.json").repeat(100), drip: "\r\n", reads: false },
  };
  const clients = [];
  const dripping = setInterval(() => clients.forEach(({ client, drip }) => drip && !client.isClosed && client.write(drip)), 2000);
  t.after(() => clearInterval(dripping));

  await bears(t, instance, { mebibytes: 200 }, async () => {
    for (const [kind, { count, opening, drip, reads }] of Object.entries(kinds)) {
      await inParallel(Array(count), 20, async () => {
        const client = await RawClient.open(scope, instance.nodes[0].port, { reads });
        clients.push({ kind, client, drip });
        await client.write(opening);
      });
    }
    const openKinds = () => [...new Set(clients.filter(({ client }) => !client.isClosed).map(({ kind }) => kind))];
    await until(() => `the node hangs up on: ${openKinds()}`, () => openKinds().length === 0, { every: 250, patience: TIMEOUT_MS + PATIENCE_MS });
  });
  const statuses = clients.filter(({ kind }) => kind === "slow body").map(({ client }) => client.status);
  assert.deepEqual([...new Set(statuses.filter(Boolean))], [408]);
});
