// SPDX-License-Identifier: GPL-3.0-or-later
import js from "@eslint/js";
import globals from "globals";

const within = (files, names) => ({ files, languageOptions: { globals: names } });

// assemble.js supplies FLOWGRAPHS, WORKER_SOURCE and createCore.
export default [
  js.configs.recommended,
  within(["*.js"], { ...globals.node, ...globals.browser }),
  within(["page/*.js"], { ...globals.browser, FLOWGRAPHS: "readonly", WORKER_SOURCE: "readonly" }),
  within(["worker/*.js"], { ...globals.worker, createCore: "readonly" }),
];
