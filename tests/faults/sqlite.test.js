// One node on SQLite, under mixed load.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Instance } from "./support/instance.js";
import { stillPublishes, survives } from "./support/load.js";
import { Scope } from "./support/service.js";
import { newSqlite, newSqliteOnSmallDisk } from "./support/sqlite.js";

test("kill -9 loses nothing that was acknowledged", async (t) => {
  const instance = await Instance.start(Scope.of(t), { database: await newSqlite() });
  const [node] = instance.nodes;
  await survives(t, instance, { excuses: ({ status }) => status === 0 }, async (load) => {
    await node.stop("SIGKILL");
    await load.isRefused();
    await node.start();
  });
  assert.equal(await instance.database.sql("PRAGMA integrity_check"), "ok");
});

test("a full disk is a quick 503 for writes alone, until there is room", async (t) => {
  const scope = Scope.of(t);
  const database = await newSqliteOnSmallDisk(scope);
  const instance = await Instance.start(scope, { database });
  await survives(t, instance, { excuses: ({ status }) => status === 503 }, async (load) => {
    await database.fillDisk();
    await load.isRefused();
    await Promise.all([load.goesOn(["machine", "dismissed"]), stillPublishes(instance)]);
    assert.match(instance.nodes[0].log, /disk is full/);
    await database.makeRoom();
  });
  assert.equal(await database.sql("PRAGMA integrity_check"), "ok");
});
