import { writeFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { newFolder, run, Service } from "./service.js";

/** `enter` is the command through which a program sees the folder. */
function databaseIn(folder, enter = []) {
  const file = join(folder, "wardkey.db");
  return { folder, enter, url: `sqlite:${file}`, sql: (text) => run([...enter, "sqlite3", "-cmd", ".timeout 30000", file, text]) };
}

export async function newSqlite() {
  return databaseIn(await newFolder());
}

/** On a tmpfs in namespaces of its own, which needs no root and leaves no mount behind. */
export async function newSqliteOnSmallDisk(scope) {
  const folder = await newFolder();
  const script = 'mount -t tmpfs -o size=64m tmpfs "$0" && echo mounted && exec sleep infinity';
  const holder = new Service(["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder], { isReady: ({ log }) => log.includes("mounted\n") });
  await scope.own(holder).start();
  const filler = `/proc/${holder.pid}/root${folder}/filler`;
  return {
    ...databaseIn(folder, ["nsenter", "--target", holder.pid, "--user", "--mount", "--preserve-credentials", "--wd=."]),
    fillDisk: () => writeFile(filler, Buffer.alloc(64 * 2 ** 20)).catch((error) => {
      if (error.code !== "ENOSPC") throw error;
    }),
    makeRoom: () => rm(filler),
  };
}
