// The ways to reach PostgreSQL: over TLS, and through PgBouncer.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { Instance } from "./support/instance.js";
import { Ledger } from "./support/ledger.js";
import { stillPublishes, survives } from "./support/load.js";
import { newAuthority, pgBouncerHasPreparedStatements, startPgBouncer, startPostgres } from "./support/postgres.js";
import { Scope } from "./support/service.js";
import { Stories } from "./support/stories.js";

describe("TLS with verify-full", () => {
  const scope = new Scope();
  let postgres, database;
  before(async () => {
    postgres = await startPostgres(scope, { tls: true });
    database = await postgres.newDatabase();
  });
  after(scope.close);

  const at = (host, query) => ({ database: { ...database, url: `${database.url.replace("127.0.0.1", host)}?${query}` } });
  async function isRefused(t, options, cause) {
    const { nodes: [node] } = await Instance.prepare(Scope.of(t), options);
    await assert.rejects(node.start(), cause);
    assert.ok(!node.log.includes(new URL(database.url).password));
  }

  test("works with a private authority", async (t) => {
    const instance = await Instance.start(Scope.of(t), at("localhost", `sslmode=verify-full&sslrootcert=${postgres.authority}`));
    await new Stories(instance, new Ledger()).createUser();
    assert.equal(await database.sql("SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE client_addr IS NOT NULL"), "t");
  });

  test("refuses a certificate from another authority", async (t) => {
    await isRefused(t, at("localhost", `sslmode=verify-full&sslrootcert=${await newAuthority()}`), /invalid peer certificate: (BadSignature|UnknownIssuer)/);
  });

  test("refuses a certificate for another name", async (t) => {
    await isRefused(t, at("127.0.0.1", `sslmode=verify-full&sslrootcert=${postgres.authority}`), /not valid for name/);
  });
});

describe("PgBouncer", async () => {
  const modes = [
    { settings: { pool_mode: "session", default_pool_size: 40 } },
    {
      // Fewer connections than the nodes open, so that they must share them.
      settings: { pool_mode: "transaction", default_pool_size: 5, max_prepared_statements: 200 },
      skip: !(await pgBouncerHasPreparedStatements()) && "needs PgBouncer 1.21 or later; set PGBOUNCER",
    },
  ];
  for (const { settings, skip } of modes) {
    test(`in ${settings.pool_mode} mode, nodes migrate, serve, and outlast a crash of PostgreSQL behind it`, { skip }, async (t) => {
      const scope = Scope.of(t);
      const postgres = await startPostgres(scope);
      // By default it would wait 15 seconds before it tried PostgreSQL again.
      const bouncer = await startPgBouncer(scope, postgres, { ...settings, server_login_retry: 1 });
      const instance = await Instance.start(scope, { database: bouncer.before(await postgres.newDatabase()), nodeCount: 2 });
      await survives(t, instance, { excuses: ({ status }) => status === 503 }, async (load, round) => {
        if (round === 0) assert.deepEqual(load.ledger.outages, []);
        await postgres.service.stop("SIGQUIT");
        await load.isRefused();
        await stillPublishes(instance);
        await postgres.service.start();
      });
    });
  }
});
