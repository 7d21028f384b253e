// Real reverse proxies, on the configurations of examples/proxies.

import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startProcess } from "./process.js";

const PROXIES = {
  nginx: {
    file: "nginx.conf",
    wrap: (server) => `daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
      http { access_log off; ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ")}\n${server} }`,
    args: (folder) => ["-p", folder, "-c", "nginx.conf", "-e", "stderr"],
    ready: /getrlimit/,
  },
  caddy: {
    file: "Caddyfile",
    wrap: (site) => `{\n\tadmin off\n}\n${site}`,
    args: () => ["run"],
    ready: /serving initial configuration/,
  },
};

/** `ports` maps each port of the example to the one that takes its place. */
export async function startProxy(name, ports) {
  const { file, wrap, args, ready } = PROXIES[name];
  const example = await readFile(new URL(`../../../examples/proxies/${file}`, import.meta.url), "utf8");
  const cwd = await mkdtemp(join(tmpdir(), "wardkey-proxy-"));
  await writeFile(join(cwd, file), wrap(example.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => ports[port])));
  const env = { PATH: `${process.env.PATH}:/usr/sbin`, XDG_CONFIG_HOME: cwd, XDG_DATA_HOME: cwd };
  const proxy = await startProcess(name, args(cwd), { cwd, env, ready, readyOn: "stderr" });
  return { stop: () => proxy.stop().then(() => rm(cwd, { recursive: true })) };
}
