// Programs that a test may kill, freeze and start again.

import { execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { cleanEnv } from "../../browser/support/process.js";
import { until } from "./wait.js";

const MAX_LOG_LENGTH = 200_000;
const [running, folders, ports] = [new Set(), [], new Set()];

// A frozen process would otherwise stay for ever.
process.on("exit", () => {
  for (const service of running) service.signalAll("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const withEnv = (options) => ({ ...options, env: { ...cleanEnv, PATH: `${process.env.PATH}:/usr/sbin`, ...options.env } });

export class Service {
  log = "";
  #child;
  #ended;

  /** `isReady` is asked until it says yes. The other options are those of `spawn`. */
  constructor([program, ...args], { isReady, ...options }) {
    Object.assign(this, { program, args, isReady, options });
  }

  get pid() {
    return this.#child.pid;
  }

  get isRunning() {
    return running.has(this);
  }

  async start() {
    this.log = "";
    this.#child = spawn(this.program, this.args, { ...withEnv(this.options), stdio: ["ignore", "pipe", "pipe"] });
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        this.log += text;
        if (this.log.length > 2 * MAX_LOG_LENGTH) this.log = this.log.slice(-MAX_LOG_LENGTH);
      });
    }
    await once(this.#child, "spawn");
    running.add(this);
    this.#ended = once(this.#child, "close").finally(() => running.delete(this));
    await until(() => `${this.program} is ready:\n${this.log}`, () => {
      if (!this.isRunning) throw new Error(`${this.program} ended:\n${this.log}`);
      return this.isReady(this);
    });
    return this;
  }

  /** Returns the exit status, which is null if the signal ended it. */
  async stop(signal = "SIGTERM") {
    this.#child.kill(signal);
    await until(`${this.program} ends on ${signal}`, () => !this.isRunning);
    return (await this.#ended)[0];
  }

  async dispose() {
    this.signalAll("SIGKILL");
    await this.#ended;
  }

  freeze() {
    this.signalAll("SIGSTOP");
  }

  thaw() {
    this.signalAll("SIGCONT");
  }

  /** PostgreSQL's children each lead a process group, so they are found one by one. */
  signalAll(signal) {
    if (!this.isRunning) return;
    const children = () => readdirSync("/proc").filter((name) => /^\d+$/.test(name) && statusOf(name, "PPid") === this.pid);
    this.#child.kill("SIGSTOP");
    for (const pid of children()) {
      try {
        process.kill(Number(pid), signal);
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    }
    this.#child.kill(signal);
  }

  /** Resident memory in MiB: now, and the most that it ever was. */
  memory() {
    return { now: statusOf(this.pid, "VmRSS") / 1024, peak: statusOf(this.pid, "VmHWM") / 1024 };
  }
}

/** NaN for a process that has ended. */
function statusOf(pid, field) {
  try {
    return Number(readFileSync(`/proc/${pid}/status`, "utf8").match(new RegExp(`^${field}:\\s+(\\d+)`, "m"))?.[1]);
  } catch {
    return NaN;
  }
}

/** Runs a program to its end, and returns what it printed. */
export async function run([program, ...args], options = {}) {
  return (await promisify(execFile)(program, args, withEnv(options))).stdout.trim();
}

export async function newFolder() {
  const folder = await mkdtemp(join(tmpdir(), "wardkey-faults-"));
  folders.push(folder);
  return folder;
}

/** Below the range of outgoing connections, so that none takes it while its server is down. */
export async function newPort() {
  const port = randomInt(10_000, 32_000);
  if (ports.has(port)) return newPort();
  ports.add(port);
  const holder = createServer().listen(port, "127.0.0.1");
  return once(holder, "listening").then(() => once(holder.close(), "close").then(() => port), newPort);
}

export function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(() => true, () => false).finally(() => socket.destroy());
}

/** Collects what must be disposed of, for `after` to call `close`. */
export class Scope {
  #held = [];

  own(resource) {
    this.#held.push(resource);
    return resource;
  }

  close = async () => {
    for (const resource of this.#held.splice(0).reverse()) await resource.dispose();
  };

  /** One that closes at the end of a test. */
  static of(test) {
    const scope = new Scope();
    test.after(scope.close);
    return scope;
  }
}
