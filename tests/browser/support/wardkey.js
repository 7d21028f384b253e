import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { cleanEnv, startProcess } from "./process.js";

export const BINARY = resolve(process.env.BINARY ?? fileURLToPath(new URL("../../../target/debug/wardkey", import.meta.url)));

/**
 * Starts the binary in a new folder, on a free port. `directory` is TOML text or an object, and
 * is applied first, so that no test has to wait for the server to notice it.
 */
export async function startWardkey({ directory, env } = {}) {
  if (!existsSync(BINARY)) throw new Error(`${BINARY} is missing: run \`cargo build\`, or set BINARY`);
  const cwd = await mkdtemp(join(tmpdir(), "wardkey-browser-"));
  const remove = () => rm(cwd, { recursive: true, force: true });
  const run = async (...args) =>
    (await promisify(execFile)(BINARY, args, { cwd, env: { ...cleanEnv, ...env } })).stdout;
  const apply = async (declared) => {
    const isToml = typeof declared === "string";
    const file = isToml ? "directory.toml" : "directory.json";
    await writeFile(join(cwd, file), isToml ? declared : JSON.stringify(declared));
    await run("apply", file);
  };

  try {
    if (directory) await apply(directory);
    const ready = /\/setup\?\S+\n/;
    const server = await startProcess(BINARY, ["--listen", "127.0.0.1:0"], { cwd, env, ready });
    const issuer = server.output.match(/running at (\S+)/)[1];
    let apiKey;
    return {
      issuer,
      apply,
      api: async (route, body) => callApi(issuer, await (apiKey ??= run("api-key", "create", "tests")), route, body),
      setupLink: server.output.match(/\S+\/setup\?\S+/)[0],
      resetLink: async (login) => (await run("reset-link", login, "--issuer", issuer)).match(/http\S+/)[0],
      stop: () => server.stop().then(remove),
    };
  } catch (error) {
    await remove();
    throw error;
  }
}

/** `route` is a method and a path, such as "PATCH /policy". */
async function callApi(issuer, key, route, body) {
  const [method, path] = route.split(" ");
  const response = await fetch(`${issuer}/api/v1${path}`, {
    method,
    headers: { Authorization: `Bearer ${key.trim()}`, "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${route} answers ${response.status}: ${text}`);
  return text && JSON.parse(text);
}
