// Builds the dashboard into the Python package. With --check, fails if that copy is out of date.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

process.chdir(import.meta.dirname);
const TARGET = "../shared/covey/dashboard/static";

const OPTIONS = {
  absWorkingDir: import.meta.dirname,
  outdir: TARGET,
  bundle: true,
  minify: true,
  target: ["chrome116", "firefox124", "safari17.4"],
  loader: { ".png": "empty" },
  external: ["#default#VML"],
  legalComments: "none",
  banner: { js: "/* Built from frontend/. The libraries' licences are in licences.txt. */" },
  metafile: true,
  write: false,
};

const builds = await Promise.all([
  build({
    ...OPTIONS,
    entryPoints: [
      { in: "src/main.tsx", out: "dashboard" },
      { in: "src/styles/all.css", out: "dashboard" },
      { in: "src/join/main.tsx", out: "join" },
      { in: "src/join/join.css", out: "join" },
      { in: "src/join/worker.ts", out: "join-worker" },
    ],
  }),
  // A module that a page loads only if it needs it.
  build({
    ...OPTIONS,
    format: "esm",
    // Its own build hides a second library, and so that one's licence.
    alias: { rbush: "rbush/index.js" },
    entryPoints: [{ in: "src/map/tile-file.ts", out: "tile-file" }],
  }),
]);

const outputFiles = builds.flatMap((each) => each.outputFiles);
const files = new Map(outputFiles.map((file) => [basename(file.path), file.text]));
for (const [name, text] of files) {
  // The report holds both inside its HTML.
  if (/<\/(script|style)|<!--/i.test(text)) throw new Error(`${name} can't be inlined`);
}
for (const name of readdirSync("public")) files.set(name, read("public", name));
files.set("licences.txt", licences());

if (process.argv.includes("--check")) {
  const stale = [...new Set([...files.keys(), ...readdirSync(TARGET)])].filter(
    (name) => !existsSync(join(TARGET, name)) || read(TARGET, name) !== files.get(name),
  );
  if (stale.length) {
    console.error(`Out of date: ${stale.join(", ")}. Run \`npm run build\` and commit the result.`);
    process.exit(1);
  }
  console.log("The committed build is current.");
} else {
  for (const [name, text] of files) writeFileSync(join(TARGET, name), text);
}

function read(...path) {
  return readFileSync(join(...path), "utf8");
}

/** The licence of every package that has code in the bundle. */
function licences() {
  const folders = builds
    .flatMap(({ metafile }) => Object.values(metafile.outputs))
    .flatMap((output) => Object.entries(output.inputs))
    .filter(([, input]) => input.bytesInOutput)
    .map(([path]) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0])
    .filter(Boolean);
  const texts = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(read(folder, "package.json"));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    // Some packages leave their licence in their repository. We keep a copy.
    const path = file ? join(folder, file) : join("licences", `${basename(name)}.txt`);
    if (!existsSync(path)) throw new Error(`${name} comes without a licence`);
    return `== ${name} ${version} ==\n\n${read(path).replaceAll("\r", "").trim()}\n`;
  });
  return ["Covey's dashboard includes these libraries.\n", ...texts].join("\n");
}
