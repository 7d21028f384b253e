import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { PASSWORD } from "./browser.js";
import { startProcess } from "./process.js";
import { startSite } from "./site.js";
import { startWardkey } from "./wardkey.js";

const EXAMPLES = new URL("../../../examples/", import.meta.url);
const CRM_SECRET = "the secret of the example application";

export function startExampleApp(env) {
  const cwd = fileURLToPath(new URL("web-app", EXAMPLES));
  return startProcess(process.execPath, ["server.js"], { cwd, env: { CRM_SECRET, ...env }, ready: /running at/ });
}

/** Starts Wardkey with examples/directory.toml, and the example application. Both end with test `t`. */
export async function startExample(t) {
  // The port goes into the directory file, so a stand-in holds it until the application starts.
  const holder = await startSite();
  const file = await readFile(new URL("directory.toml", EXAMPLES), "utf8");
  const wardkey = await startWardkey({
    directory: file.replaceAll("localhost:3000", `localhost:${holder.port}`),
    env: { CRM_SECRET, EXPORT_SECRET: "the secret of the nightly export job", PAT_PASSWORD: PASSWORD },
  }).finally(holder.stop);
  t.after(wardkey.stop);
  const app = await startExampleApp({ ISSUER: wardkey.issuer, PORT: String(holder.port) });
  t.after(app.stop);
  return { wardkey, home: `http://localhost:${holder.port}/` };
}
