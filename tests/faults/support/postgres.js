// PostgreSQL with fsync on, PgBouncer, and certificates for them.

import { chown, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { accepts, newFolder, newPort, run, Service } from "./service.js";

const PASSWORD = "of-the-fault-suite";
const PGBOUNCER = process.env.PGBOUNCER ?? "pgbouncer";

/** A folder, and the options that run a program in it. Neither server runs as root. */
async function newHome() {
  const cwd = await newFolder();
  if (process.getuid() !== 0) return { cwd };
  const [uid, gid] = await Promise.all(["-u", "-g"].map(async (flag) => Number(await run(["id", flag, "postgres"]))));
  await chown(cwd, uid, gid);
  return { cwd, uid, gid };
}

async function program(name) {
  const versions = await readdir("/usr/lib/postgresql").catch(() => []);
  return versions.length ? `/usr/lib/postgresql/${Math.max(...versions.map(Number))}/bin/${name}` : name;
}

const NEW_KEY = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-days", "2"];

/** Returns the path of its certificate. */
export async function newAuthority(home) {
  home ??= await newHome();
  await run([...NEW_KEY, "-subj", "/CN=Private authority", "-keyout", "ca.key", "-out", "ca.pem"], home);
  return join(home.cwd, "ca.pem");
}

/** With `tls` it takes no other connections, and has a certificate for localhost from `authority`. */
export async function startPostgres(scope, { tls = false } = {}) {
  const [home, port] = [await newHome(), await newPort()];
  await writeFile(join(home.cwd, "password"), PASSWORD);
  await run([await program("initdb"), "-D", "data", "-U", "wardkey", "--pwfile", "password", "-E", "UTF8", "--locale", "C", "--no-sync"], home);
  // SCRAM costs a debug build a tenth of a second for each connection, so only the tests of TLS use it.
  const rule = tls ? "hostssl all all 127.0.0.1/32 scram-sha-256" : "host all all 127.0.0.1/32 password";
  await writeFile(join(home.cwd, "data/pg_hba.conf"), `local all all trust\n${rule}\n`);
  const authority = tls && (await newAuthority(home));
  if (tls) {
    const extensions = ["subjectAltName=DNS:localhost", "basicConstraints=CA:FALSE"].flatMap((line) => ["-addext", line]);
    const files = ["-CA", "ca.pem", "-CAkey", "ca.key", "-keyout", "data/server.key", "-out", "data/server.crt"];
    await run([...NEW_KEY, "-subj", "/CN=localhost", ...extensions, ...files], home);
  }

  // After a crash, syncfs spares it a sync of each of a thousand files.
  const settings = ["fsync=on", `ssl=${tls}`, "shared_buffers=32MB", "recovery_init_sync_method=syncfs", "shared_memory_type=mmap", "dynamic_shared_memory_type=mmap"];
  const command = [await program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", home.cwd, ...settings.flatMap((line) => ["-c", line])];
  const service = scope.own(new Service(command, { ...home, isReady: ({ log }) => log.includes("ready to accept connections") }));
  const psql = [await program("psql"), "-h", home.cwd, "-p", port, "-U", "wardkey", "-XAt"];
  await service.start();
  // Unlike SIGKILL, this gives its System V segment back.
  scope.own({ dispose: () => (service.thaw(), service.stop("SIGQUIT")) });

  let count = 0;
  return {
    service,
    port,
    authority,
    async newDatabase() {
      const name = `wardkey_${++count}`;
      await run([...psql, "postgres", "-c", `CREATE DATABASE ${name}`]);
      return { url: `postgres://wardkey:${PASSWORD}@127.0.0.1:${port}/${name}`, sql: (text) => run([...psql, name, "-c", text]) };
    },
  };
}

/** Transaction mode needs PgBouncer to keep track of prepared statements, which it can since 1.21. */
export async function pgBouncerHasPreparedStatements() {
  const [major, minor] = (await run([PGBOUNCER, "--version"])).match(/\d+/g).map(Number);
  return major > 1 || minor >= 21;
}

/** `before(database)` is that database as it is reached through PgBouncer. */
export async function startPgBouncer(scope, postgres, settings) {
  const [home, port] = [await newHome(), await newPort()];
  const all = { listen_addr: "127.0.0.1", listen_port: port, unix_socket_dir: "", auth_type: "plain", auth_file: "users", ...settings };
  const lines = ["[databases]", `* = host=127.0.0.1 port=${postgres.port}`, "[pgbouncer]", ...Object.entries(all).map((pair) => pair.join(" = "))];
  await writeFile(join(home.cwd, "pgbouncer.ini"), `${lines.join("\n")}\n`);
  await writeFile(join(home.cwd, "users"), `"wardkey" "${PASSWORD}"\n`);
  const service = await scope.own(new Service([PGBOUNCER, "pgbouncer.ini"], { ...home, isReady: () => accepts(port) })).start();
  return { service, before: (database) => ({ ...database, url: database.url.replace(`:${postgres.port}/`, `:${port}/`) }) };
}
