// @ts-check

import { describe } from "node:test";
import { here, testWebApplication, useApplication } from "../support.js";

/** It needs requirements.txt. */
const PYTHON = process.env.PYTHON ?? here("../../target/python/bin/python");

describe("Authlib", () => {
  testWebApplication(useApplication(3005, [PYTHON, here("authlib/app.py")], { ready: /Running on/, readyOn: "stderr" }), "authlib");
});
