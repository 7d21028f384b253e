import { spawn } from "node:child_process";
import { once } from "node:events";

/** The environment without settings that would point a test at a developer's own database. */
export const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith("WARDKEY_")),
);

/**
 * Starts a program, and waits until its standard output, or the stream `readyOn`, matches `ready`.
 * If it ends first, the error holds what it wrote to standard error.
 */
export async function startProcess(command, args, { ready, readyOn = "stdout", cwd, env }) {
  const child = spawn(command, args, { cwd, env: { ...cleanEnv, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  await once(child, "spawn");
  const closed = once(child, "close");
  const kill = () => child.kill();
  process.once("exit", kill);
  closed.then(() => process.off("exit", kill));

  let [output, log] = ["", ""];
  child.stderr.setEncoding("utf8").on("data", (text) => (log += text));
  await new Promise((resolve, reject) => {
    child[readyOn].setEncoding("utf8").on("data", (text) => {
      output += text;
      if (ready.test(output)) resolve();
    });
    closed.then(([code]) => reject(new Error(`${command} ended with status ${code}:\n${log}`)));
  });
  return {
    output,
    async stop() {
      kill();
      await closed;
    },
  };
}
