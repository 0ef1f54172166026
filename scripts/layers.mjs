// Which folders each folder may import from. docs/internals/source.md has the same map in words.
import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** A folder may also use all that these may. A name with an extension is a layer by itself. */
const LAYERS = {
  'src/base': [],
  'src/lmdb': ['src/base'],
  'src/store/env': ['src/lmdb'],
  'src/store/write': ['src/store/env'],
  'src/store/txn': ['src/store/write'],
  'src/store': ['src/store/txn'],
  'src/expr/words/phrases.h': ['src/base'],
  'src/expr': ['src/base', 'src/expr/words/phrases.h'],
  'src/expr/compute/integer.h': [],
  'src/expr/compute': ['src/expr', 'src/expr/compute/integer.h'],
  'src/expr/words': ['src/expr/compute'],
  'src/expr/parse': ['src/expr'],
  'src/format/record_reader.h': ['src/expr', 'src/lmdb'],
  'src/format/prefilter.h': ['src/format/record_reader.h'],
  'src/format/edit.h': ['src/expr', 'src/expr/compute/integer.h'],
  'src/format/protobuf': ['src/format/prefilter.h', 'src/format/edit.h'],
  'src/format/json': ['src/format/prefilter.h', 'src/format/edit.h'],
  'src/format': ['src/format/protobuf', 'src/format/json'],
  'src/format/all.cc': ['src/format', 'src/expr/words', 'src/expr/parse'],
  'src/exec': ['src/format', 'src/store'],
  'src/exec/group': ['src/exec'],
  'src/exec/sort': ['src/exec'],
  'src/exec/derive': ['src/exec/group'],
  'src/exec/aggregate': ['src/exec/derive', 'src/exec/sort'],
  'src/exec/search': ['src/exec', 'src/expr/words'],
  'src/exec/threads': ['src/exec'],
  'src/exec/arrow': ['src/exec/derive', 'src/exec/sort', 'src/exec/threads'],
  'src/exec/all.cc': ['src/exec/aggregate', 'src/exec/search', 'src/exec/arrow'],
  'src/index': ['src/exec/all.cc'],
  'src/plan': ['src/index'],
  'src/index/tree': ['src/plan'],
  'src/index/columns': ['src/plan'],
  'src/index/columns/read': ['src/index/columns'],
  'src/index/columns/column_index.cc': ['src/index/columns/read'],
  'src/index/words': ['src/index'],
  'src/index/words/read': ['src/index/words'],
  'src/index/words/word_index.cc': ['src/index/words/read'],
  'src/index/changes': ['src/index'],
  'src/index/all.cc': [
    'src/index/tree',
    'src/index/changes',
    'src/index/columns/column_index.cc',
    'src/index/words/word_index.cc',
  ],
  'src/binding/runtime': ['src/plan'],
  'src/binding/calls': ['src/binding/runtime', 'src/index/tree', 'src/index/changes'],
  'src/binding': ['src/binding/calls'],

  lib: [],
  'lib/util': ['lib'],
  'lib/native': ['lib/util'],
  'lib/views/memory': ['lib/util'],
  'lib/views/encoding': ['lib/views/memory', 'lib/native'],
  'lib/views': ['lib/views/encoding'],
  'lib/views/collections': ['lib/views'],
  'lib/codecs': ['lib/views/collections'],
  'lib/schema': ['lib/codecs'],
  'lib/vendor': [],
  'lib/stored-schema': ['lib/schema', 'lib/vendor'],
  'lib/protobuf/wire': ['lib/schema'],
  'lib/protobuf/views': ['lib/protobuf/wire'],
  'lib/protobuf/objects': ['lib/protobuf/views'],
  'lib/protobuf/encode': ['lib/protobuf/objects'],
  'lib/protobuf/json': ['lib/protobuf/views'],
  'lib/protobuf/adapters': ['lib/schema'],
  'lib/protobuf': ['lib/protobuf/adapters', 'lib/protobuf/encode', 'lib/protobuf/json'],
  'lib/query/error-path.ts': ['lib/query/program.ts'],
  'lib/query/program.ts': ['lib/query/case-fold.ts'],
  'lib/query/case-fold.ts': ['lib/schema'],
  'lib/query/shape.ts': [],
  'lib/query/json': ['lib/query/error-path.ts', 'lib/query/shape.ts'],
  'lib/query': ['lib/query/json'],
  'lib/query/compile': ['lib/query'],
  'lib/query/update': ['lib/query/compile'],
  'lib/arrow/types.ts': [],
  'lib/arrow/ipc.ts': ['lib/arrow/types.ts', 'lib/vendor'],
  'lib/arrow': ['lib/arrow/types.ts', 'lib/query/compile'],
  'lib/store/state': ['lib/query/update'],
  'lib/store/files': ['lib/store/state'],
  'lib/store/read': ['lib/store/state'],
  'lib/store/write': ['lib/store/read', 'lib/stored-schema'],
  'lib/store/types': ['lib/store/read'],
  'lib/store/changes': ['lib/store/write'],
  'lib/store/export': ['lib/store/read', 'lib/arrow', 'lib/arrow/ipc.ts'],
  'lib/store': ['lib/store/changes', 'lib/store/export', 'lib/store/files', 'lib/store/types'],
  'lib/store/for-cli.ts': ['lib/store'],
  'lib/store/for-replicas.ts': ['lib/store/for-cli.ts'],
  'lib/index.ts': ['lib/store'],
};

const PUBLIC = ['lib', 'lib/util', 'lib/index.ts', 'lib/protobuf'];
const NATS = [...PUBLIC, 'lib/codecs', 'lib/store/for-replicas.ts'];
const CLI = [...PUBLIC, 'lib/cli', 'lib/vendor', 'lib/stored-schema', 'lib/store/for-cli.ts'];
const underImport = (...names) => names.map((name) => `lib/cli/import/${name}`);
const IMPORT = [...CLI, 'lib/cli/schema', ...underImport('input', 'values', 'infer')];

/** These may use only what is listed, and not what lies under it. */
const ENTRY_POINTS = {
  'lib/level': PUBLIC,
  'lib/keyv': [...PUBLIC, 'lib/codecs'],
  'lib/nats/log': NATS,
  'lib/nats/apply': [...NATS, 'lib/nats/log'],
  'lib/nats/snapshot': [...NATS, 'lib/nats/log', 'lib/nats/apply'],
  'lib/nats': [...NATS, 'lib/nats/log', 'lib/nats/apply', 'lib/nats/snapshot'],
  'lib/cli': [...PUBLIC, 'lib/stored-schema'],
  'lib/cli/dump': CLI,
  'lib/cli/schema': CLI,
  'lib/cli/records': [...CLI, 'lib/cli/schema'],
  'lib/cli/import/input': CLI,
  'lib/cli/import/values': [...CLI, 'lib/cli/schema'],
  'lib/cli/import/infer': IMPORT,
  'lib/cli/import/json': IMPORT,
  'lib/cli/import/table': IMPORT,
  'lib/cli/import/columnar': [...IMPORT, ...underImport('json', 'table')],
  'lib/cli/import': [...IMPORT, 'lib/cli/records', ...underImport('json', 'table', 'columnar')],
  'lib/cli/query/cel': [...CLI, 'lib/cli/schema'],
  'lib/cli/query/export': [...CLI, 'lib/arrow/types.ts', 'lib/arrow/ipc.ts'],
  'lib/cli/query': [
    ...CLI,
    'lib/cli/schema',
    'lib/cli/records',
    'lib/cli/query/cel',
    'lib/cli/query/export',
  ],
  'lib/cli/main.ts': [
    ...CLI,
    ...['dump', 'schema', 'records', 'import', 'query'].map((name) => `lib/cli/${name}`),
  ],
};

/** The folders that may name each package. Node's own modules are for all. */
const PACKAGES = {
  '@bufbuild/protobuf': ['lib/protobuf/adapters', 'lib/vendor'],
  protobufjs: ['lib/protobuf/adapters', 'lib/vendor'],
  '@bufbuild/cel': ['lib/vendor'],
  '@uwdata/flechette': ['lib/vendor'],
  hyparquet: ['lib/vendor'],
  'hyparquet-compressors': ['lib/vendor'],
  'hyparquet-writer': ['lib/vendor'],
  '@nats-io/jetstream': ['lib/nats/log'],
  '@nats-io/obj': ['lib/nats/log'],
  'abstract-level': ['lib/level'],
};

/** Bytes and Text each give the other, so Bytes names the type of what is built on it. */
const TYPE_CYCLES = new Set(['lib/views/bytes.ts lib/views/text.ts']);

const layerOf = (file) => (file in LAYERS || file in ENTRY_POINTS ? file : posix.dirname(file));

function mayUse(from, to) {
  if (from in ENTRY_POINTS) return from === to || ENTRY_POINTS[from].includes(to);
  return from === to || LAYERS[from].some((below) => mayUse(below, to));
}

/** The file that a relative import or a quoted include names, from the root. */
export function resolve(file, specifier) {
  if (file.endsWith('.ts')) return posix.join(file, '..', specifier).replace(/\.js$/, '.ts');
  return specifier.includes('/') ? `src/${specifier}` : posix.join(file, '..', specifier);
}

export function importsOf(file) {
  const pattern =
    /(?:from '|import\('|require\('|^import ')(\.[^']+)|^\s*#\s*include\s*(?:"([^"]+)|<((?:base|lmdb|store|expr|format|exec|index|plan|binding)\/[^>]+))/gm;
  if (!existsSync(ROOT + file)) return [];
  const found = readFileSync(ROOT + file, 'utf8').matchAll(pattern);
  return Array.from(found, ([, ...names]) => resolve(file, names.find(Boolean)));
}

function pathBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = TYPE_CYCLES.has(`${from} ${next}`) ? undefined : pathBetween(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export function faultOfPackage(file, name) {
  const allowed =
    name.startsWith('node:') ||
    PACKAGES[/^(@[^/]+\/)?[^/]+/.exec(name)[0]]?.includes(layerOf(file));
  return allowed ? undefined : `${layerOf(file)} may not import ${name}.`;
}

/** What is wrong with an import, if anything is. */
export function faultOf(file, target, onlyTypes = false) {
  const [from, to] = [layerOf(file), layerOf(target)];
  if (!(from in LAYERS || from in ENTRY_POINTS))
    return `Give ${from} a place in scripts/layers.mjs.`;
  if (!mayUse(from, to)) return `${from} may not import from ${to}.`;
  const excused = TYPE_CYCLES.has(`${file} ${target}`);
  if (excused) return onlyTypes ? undefined : `Import only types from ${target}.`;
  const cycle = pathBetween(target, file);
  return cycle && `This closes a cycle: ${[file, ...cycle].join(' → ')}.`;
}
