// The vectors again, with web APIs alone.
globalThis.EdgeRuntime = "test";
await import("./vectors.test.js");
