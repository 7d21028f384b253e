import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { cleanEnv, startProcess } from "./process.js";

const BINARY = resolve(process.env.BINARY ?? fileURLToPath(new URL("../../../target/debug/wardkey", import.meta.url)));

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

  try {
    if (directory) {
      const isToml = typeof directory === "string";
      const file = isToml ? "directory.toml" : "directory.json";
      await writeFile(join(cwd, file), isToml ? directory : JSON.stringify(directory));
      await run("apply", file);
    }
    const ready = /\/setup\?\S+\n/;
    const server = await startProcess(BINARY, ["--listen", "127.0.0.1:0"], { cwd, ready });
    const issuer = server.output.match(/running at (\S+)/)[1];
    return {
      issuer,
      setupLink: server.output.match(/\S+\/setup\?\S+/)[0],
      resetLink: async (login) => (await run("reset-link", login, "--issuer", issuer)).match(/http\S+/)[0],
      stop: () => server.stop().then(remove),
    };
  } catch (error) {
    await remove();
    throw error;
  }
}
