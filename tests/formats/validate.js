// node validate.js VALIDATOR ANSWER FILE...: write the codes of each file's errors and warnings.
const fs = require("fs");
const path = require("path");

const [validator, answer, ...files] = process.argv.slice(2);

async function complaints(file) {
  const externalResourceFunction = async (uri) =>
    new Uint8Array(fs.readFileSync(path.resolve(path.dirname(file), decodeURIComponent(uri))));
  const content = new Uint8Array(fs.readFileSync(file));
  const report = await require(validator).validateBytes(content, { externalResourceFunction });
  return report.issues.messages.filter((one) => one.severity <= 1).map((one) => one.code);
}

Promise.all(files.map(complaints)).then((codes) => fs.writeFileSync(answer, JSON.stringify(codes)));
