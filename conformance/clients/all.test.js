// @ts-check
// Each of these also runs alone. In one process they share a Wardkey and a Chromium.

import "./openid-client/client.test.js";
import "./authjs/client.test.js";
import "./oidc-client-ts/client.test.js";
import "./authlib/client.test.js";
import "./go-oidc/client.test.js";
import "./apache/client.test.js";
import "./mcp/client.test.js";
