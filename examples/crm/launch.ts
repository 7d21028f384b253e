// Runs Wardkey, the web application and the two modules on loopback, with data that goes when they do.

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

const { BINARY = "wardkey", PYTHON = "python3", PORTS = "8080 3000 3001 3002" } = process.env;
const ports = PORTS.split(" ");
if (!/^\d+( \d+){3}$/.test(PORTS)) fail("PORTS must be four numbers: for Wardkey, the web application, invoices and berths.");
const [wardkey, web, invoices, berths] = ports;
const [source, data] = [join(import.meta.dirname, ".."), mkdtempSync(join(tmpdir(), "wardkey-crm-"))];
const env = {
  // Without the settings that would point it at a real database.
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("WARDKEY_"))),
  ISSUER: `http://localhost:${wardkey}`,
  CRM_URL: `http://localhost:${web}`,
  INVOICES_URL: `http://127.0.0.1:${invoices}`,
  BERTHS_URL: `http://127.0.0.1:${berths}`,
  CRM_SECRET: randomBytes(32).toString("hex"),
  CRM_PASSWORD: "Quiet harbour otter 42",
  CRM_DATA: data,
};

const children: ChildProcess[] = [];
process.on("exit", () => {
  for (const child of children) child.kill();
  rmSync(data, { recursive: true, force: true, maxRetries: 3 });
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit());

for (const port of ports) {
  const probe = createServer().listen(Number(port), "127.0.0.1");
  await once(probe, "listening").catch(() => fail(`Port ${port} is taken. Choose others, as in PORTS="8090 4000 4001 4002".`));
  await once(probe.close(), "close");
}
writeFileSync(join(data, "directory.toml"), readFileSync(join(source, "directory.toml"), "utf8").replaceAll("http://localhost:3000", env.CRM_URL));
execFileSync(BINARY, ["apply", "directory.toml"], { cwd: data, env });
await run(wardkey, BINARY, "--listen", `127.0.0.1:${wardkey}`, "--issuer", env.ISSUER);
await Promise.all([
  run(web, process.execPath, join(source, "dist/web/server.js")),
  run(invoices, PYTHON, "-m", "uvicorn", "main:app", "--app-dir", join(source, "invoices"), "--port", invoices, "--log-level", "warning"),
  run(berths, "php", "-q", "-S", `127.0.0.1:${berths}`, join(source, "berths/index.php")),
]);
console.log(`
The example CRM is running at ${env.CRM_URL}, and Wardkey's console at ${env.ISSUER}/admin.
Sign in as manager@example.com, agent@example.com or director@example.com.
Their password is: ${env.CRM_PASSWORD}`);

/** Returns once the program answers on its port. */
async function run(port: string, program: string, ...args: string[]): Promise<void> {
  const child = spawn(program, args, { cwd: data, env, stdio: ["ignore", "ignore", "inherit"] });
  children.push(child.on("exit", () => fail(`${program} has ended.`)));
  while (!(await fetch(`http://127.0.0.1:${port}/`, { redirect: "manual" }).catch(() => undefined))) await setTimeout(100);
}

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}
