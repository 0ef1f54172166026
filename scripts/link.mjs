// Turns tsc's ES modules into the CommonJS of dist/. The store becomes one file and lmview/protobuf
// another: Node takes longer to find and read a hundred modules than to run them, and V8 folds a
// constant into hot code only within its own file.
import { readdirSync, rmSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { rollup } from 'rollup';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const modules = join(root, '.cache/modules');

const ENTRIES = ['index', 'protobuf/index', 'level/index', 'keyv/index', 'nats/index', 'cli/main'];
/** These find files from where they lie, must run before a peer is loaded, or load on demand. */
const APART = /^(errors|arrow\/ipc|(cli|level|keyv|nats|stored-schema)\/.*)$/;

function chunkOf(file) {
  const name = relative(modules, file).replaceAll(sep, '/').slice(0, -'.js'.length);
  // It finds the binary from where it lies, one folder below the package's root.
  if (name === 'native/load-addon') return 'load-addon';
  if (ENTRIES.includes(name) || APART.test(name)) return name;
  return name.startsWith('protobuf/') ? 'protobuf/core' : 'core';
}

const bundle = await rollup({
  input: Object.fromEntries(ENTRIES.map((name) => [name, join(modules, `${name}.js`)])),
  external: (id, _importer, isResolved) =>
    !isResolved && (/^[@a-z]/.test(id) || id.includes('/vendor/')),
  makeAbsoluteExternalsRelative: true,
  treeshake: false,
  onwarn(warning) {
    throw new Error(warning.message);
  },
});
const { output } = await bundle.write({
  dir: dist,
  format: 'cjs',
  exports: 'named',
  esModule: true,
  generatedCode: { preset: 'es2015', symbols: false },
  manualChunks: chunkOf,
  chunkFileNames: '[name].js',
  hoistTransitiveImports: false,
  minifyInternalExports: false,
  externalLiveBindings: false,
});

// What an earlier build has left would be packed too.
const linked = new Set(output.map(({ fileName }) => join(fileName)));
for (const name of readdirSync(dist, { recursive: true })) {
  if (name.endsWith('.js') && !linked.has(name) && !name.startsWith(join('vendor')))
    rmSync(join(dist, name));
}
