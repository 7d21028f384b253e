// @ts-check

import { execFile } from "node:child_process";
import { join } from "node:path";
import { before, describe } from "node:test";
import { promisify } from "node:util";
import { here, scratch, testWebApplication, useApplication } from "../support.js";

describe("go-oidc", () => {
  const program = join(scratch, "go-oidc");
  // As .ci/run has it for `go vet`, so that what that compiled serves again.
  const env = { ...process.env, CGO_ENABLED: "0" };
  before(() => promisify(execFile)("go", ["build", "-buildvcs=false", "-o", program], { cwd: here("go-oidc"), env }));
  testWebApplication(useApplication(3006, [program]), "go-oidc");
});
