// What ESLint cannot see: the direction of the C++ includes, the size of folders, and that the
// TypeScript has the numbers of the headers that it mirrors.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';
import { faultOf, importsOf, ROOT } from './layers.mjs';

const faults = [];

for (const name of readdirSync(`${ROOT}src`, { recursive: true })) {
  if (!/\.(c|cc|h)$/.test(name)) continue;
  const file = `src/${name}`;
  for (const target of importsOf(file)) {
    const fault = faultOf(file, target);
    if (fault) faults.push(`${file}: ${fault}`);
  }
  const usesNodeApi = /#include <(napi|node_api|js_native_api)/.test(readFileSync(ROOT + file));
  if (usesNodeApi && !name.startsWith('binding/'))
    faults.push(`${file}: Node-API is for binding/.`);
}

const MAX_MODULES = 14;
for (const top of ['src', 'lib']) {
  const modules = readdirSync(ROOT + top, { recursive: true })
    .filter((name) => /\.(c|cc|h|ts)$/.test(name))
    .map((name) => `${top}/${name.replace(/\.\w+$/, '')}`);
  const folders = [...new Set(modules)].map(posix.dirname);
  for (const folder of new Set(folders)) {
    if (folders.filter((each) => each === folder).length > MAX_MODULES)
      faults.push(`${folder} has more than ${MAX_MODULES} modules. Split it.`);
  }
}

const snakeCase = (name) =>
  name
    .replace('MiB', 'Mib')
    .replace(/\B[A-Z]/g, '_$&')
    .toLowerCase();
const constantIn = (scope) => (name) => `${scope}k${name}`;

/** For each enum, the C++ expression that a member must equal. */
const MIRRORS = {
  Reg: (name) => `offsetof(Scratch, ${snakeCase(name)}) / 4`,
  Row: (name) =>
    name === 'Size'
      ? 'sizeof(RowLocation) / 4'
      : `offsetof(RowLocation, ${snakeCase(name).replace('_', '.')}) / 4`,
  Area: (name) => `offsetof(Scratch, ${snakeCase(name)})`,
  Limit: (name) =>
    ({ Key: 'kMaxKeySize', Value: 'kMaxValueSize', StagedValue: 'sizeof(Scratch::value)' })[name] ??
    `k${name}`,
  ReadFlag: constantIn(''),
  WriteFlag: constantIn(''),
  HandleFlag: constantIn('Catalog::'),
  ...Object.fromEntries(
    [
      'Content',
      'Op',
      'Relation',
      'TextForm',
      'Box',
      'Measure',
      'Domain',
      'KeyForm',
      'KeyPart',
      'NumberType',
      'TimeUnit',
      'TimePart',
      'Outcome',
      'Scalar',
      'ReplicaMark',
      'LogRole',
      'Chore',
      'Action',
      'OperandKind',
      'ChangePart',
      'BuilderKind',
      'Conversion',
      'JsonKind',
    ].map((name) => [name, constantIn(`${name}::`)]),
  ),
  Func: constantIn('Function::'),
  FieldFlag: constantIn(''),
  StepFlag: constantIn(''),
  IndexTag: constantIn('Definition::Tag::'),
  WriterNews: constantIn('Writer::'),
};
const MIRRORING_FILES = [
  'lib/arrow/builders.ts',
  'lib/arrow/json-types.ts',
  'lib/native/addon.ts',
  'lib/query/program.ts',
  'lib/query/protobuf-fields.ts',
  'lib/query/update/edit.ts',
  'lib/query/update/protobuf.ts',
  'lib/schema/schema.ts',
  'lib/store/changes/change-batch.ts',
];
const HEADERS = [
  'binding/runtime/scratch.h',
  'exec/arrow/conversions.h',
  'index/changes/log_block.h',
  'index/definition.h',
  'index/replica_stamp.h',
  'format/edit.h',
  'format/json/outline.h',
  'format/protobuf/layout.h',
  'store/write/writer.h',
];

const program = ts.createProgram(
  MIRRORING_FILES.map((file) => ROOT + file),
  { noResolve: true, noLib: true },
);
const assertions = MIRRORING_FILES.flatMap((file) =>
  program
    .getSourceFile(ROOT + file)
    .statements.filter(ts.isEnumDeclaration)
    .flatMap(({ name, members }) =>
      members.map((member) => {
        const value = program.getTypeChecker().getConstantValue(member);
        const mirror = MIRRORS[name.text](member.name.text);
        return `static_assert(static_cast<long long>(${mirror}) == ${value}, "${name.text}.${member.name.text}");`;
      }),
    ),
);
const includes = HEADERS.map((header) => `#include "${header}"`);
const compiled = spawnSync(
  'c++',
  ['-std=c++17', '-fsyntax-only', '-Isrc', '-Ideps/lmdb', '-xc++', '-'],
  {
    cwd: ROOT,
    encoding: 'utf8',
    input: [...includes, 'using namespace lmview;', ...assertions].join('\n'),
  },
);
if (compiled.status !== 0)
  faults.push(`TypeScript and C++ disagree:\n${compiled.stderr ?? compiled.error}`);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
