// Usage: node run_wasm.mjs PACKAGE SCRIPT WORKING_FOLDER [IMPORT_FOLDER...]
// Copies the folders to the same paths in MicroPython's own file system, then runs the script.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [packageFolder, script, ...folders] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(packageFolder, "micropython.mjs")));
const micropython = await loadMicroPython({
  url: join(packageFolder, "micropython-ulab.wasm"),
  heapsize: 64 * 1024 * 1024,
});

function copyIn(folder) {
  micropython.FS.mkdirTree(folder);
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) micropython.FS.writeFile(path, readFileSync(path));
    else if (entry.name !== "__pycache__") copyIn(path);
  }
}

folders.forEach(copyIn);
micropython.FS.chdir(folders[0]);
try {
  micropython.runPython(readFileSync(script, "utf8"));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
