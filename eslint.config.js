import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

export default defineConfig(
  globalIgnores(["target/", "**/dist/"]),
  js.configs.recommended,
  { files: ["**/*.ts"], extends: [typescript.configs.recommended] },
  { rules: { eqeqeq: "error", "no-shadow": "error", "prefer-const": "error" } },
  {
    ignores: ["templates/**"],
    languageOptions: { globals: globals.nodeBuiltin },
  },
  {
    // These hold functions that run inside the page.
    files: ["tests/browser/**", "conformance/clients/oidc-client-ts/*"],
    languageOptions: { globals: globals.browser },
  },
  {
    // Served as written, also to scripted browsers that know nothing newer.
    files: ["templates/assets/*.js"],
    languageOptions: { ecmaVersion: 5, sourceType: "script", globals: { ...globals.browser, Uint8Array: "readonly" } },
  },
);
