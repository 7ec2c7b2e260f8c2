const { basename } = require("node:path");

let optional = "absent";
try {
  optional = require("a-package-that-is-not-installed");
} catch {}

module.exports = { file: basename(__filename), folder: basename(__dirname), isMain: require.main === module, optional };
