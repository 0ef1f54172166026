// Random conditions against @bufbuild/cel's evaluator. They avoid what docs/cli.md says is different.
import { celEnv, parse, plan } from '@bufbuild/cel';
import { createRegistry, fromJson } from '@bufbuild/protobuf';
import { codec } from 'lmview';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { whereOf } from '../../dist/cli/query/cel/conditions.js';
import { computedOf } from '../../dist/cli/query/cel/values.js';
import { JSON_RECORD } from '../../dist/cli/schema/json-type.js';
import { randomSource, tempEnv } from '../support/index.mjs';
import { loadSchemas } from '../support/random-schemas.mjs';

const [
  {
    libraries: [M],
  },
] = loadSchemas([
  {
    name: 'cel',
    description: { name: 'M' },
    text: `syntax = "proto3"; package cel; import "google/protobuf/wrappers.proto";
      message M {
        int32 i = 1; uint64 u = 2; double d = 3; string s = 4; bool b = 5; google.protobuf.Int32Value w = 6;
        repeated string tags = 7; map<string, string> names = 8; bytes y = 9;
        M at = 10; repeated M stops = 11; map<string, M> parts = 12;
      }`,
  },
]);

const random = randomSource();
const { pick } = random;
const TEXTS = ['', 'a', 'ab', 'é😀'];
const TEXT_LITERALS = ['""', '"a"', "'\\x61b'", 'r"b"', '"""\\u00e9\\U0001F600"""'];
const NUMBER_LITERALS = ['0', '1', '-1', '2u', '0x2', '0.0', '0.5', '-1.5', '1e18', '1e30'];
const some = (make) => Array.from({ length: random(3) }, make);

function randomRecord(isJson, depth = 2) {
  const inner = () => randomRecord(isJson, depth - 1);
  const mapOf = (make) => Object.fromEntries(some(() => [pick(['de', 'en']), make()]));
  const fields = {
    i: () => random(4) - 1,
    u: () => pick([0, 2, 1e18, 2e18]),
    d: () => pick([0, 0.5, -1.5, isJson ? 1 : 'NaN']),
    s: () => pick(TEXTS),
    b: () => random(2) === 0,
    w: () => random(3),
    y: () => pick(['', 'YQ==', '/w==']),
    tags: () => some(() => pick(isJson ? [...TEXTS, 1, null] : TEXTS)),
    names: () => mapOf(() => pick(TEXTS)),
    ...(depth > 0 && { at: inner, stops: () => some(inner), parts: () => mapOf(inner) }),
  };
  const present = Object.entries(fields).filter(() => random(3) > 0);
  const isOdd = (name) => isJson && /^(.|tags)$/.test(name) && random(6) === 0;
  return Object.fromEntries(
    present.map(([name, make]) => [name, isOdd(name) ? pick([1, 'a', true]) : make()]),
  );
}

const relation = () => pick(['==', '!=', '<', '<=', '>', '>=']);
const compared = (value, literals) =>
  pick([
    () => `${value} ${relation()} ${pick(literals)}`,
    () => `${pick(literals)} ${relation()} ${value}`,
    () => `${value} in [${some(() => pick(literals))}]`,
  ])();
const textTest = (value) =>
  random(3) > 0
    ? compared(value, TEXT_LITERALS)
    : `${value}.${pick(['startsWith', 'endsWith', 'contains'])}(${pick(TEXT_LITERALS)})`;

function randomCondition(isJson, root, depth) {
  const part = () => `(${randomCondition(isJson, root, depth - 1)})`;
  const owner = root + pick(['', '', '.at', '.at.at', '.parts["de"]', '.parts.en.at']);
  const macro = pick(['exists', 'all']);
  const tests = [
    () => compared(`${owner}.${pick(['i', 'u', 'd', 'w'])}`, NUMBER_LITERALS),
    () => textTest(owner + pick(['.s', '.names["de"]', '.names.en'])),
    () => `${owner}.b`,
    () => `size(${owner}.${pick(['s', 'tags', 'stops'])}) ${pick(['== 0', '!= 0', '> 0', '< 1'])}`,
    () => `${pick(TEXT_LITERALS)} in ${owner}.tags`,
    () => `${owner}.tags.${macro}(t, ${textTest('t')})`,
    () => `has(${root}.${pick(['i', 's', 'w', 'tags', 'at'])}) ${pick(['', '== false'])}`,
  ];
  const ofProtobuf = [
    () => `${root}.${pick(['w', 'i', 'names.de', 'at.w'])} ${pick(['==', '!='])} null`,
    () => `has(${owner}.${pick(['i', 'b', 'y', 'w', 'at', 'names', 'names.de'])})`,
    () => `"de" in ${owner}.${pick(['names', 'parts'])}`,
    () => compared(`${owner}.y`, ['b""', 'b"a"', 'b"\\xff"']),
  ];
  const logic = [
    () => `!${part()}`,
    () => `${part()} && ${part()}`,
    () => `${part()} || ${part()}`,
    () => `${part()} ? ${part()} : ${part()}`,
    () => `${owner}.stops.${macro}(x, ${randomCondition(isJson, 'x', depth - 1)})`,
  ];
  return pick(depth > 0 && random(4) > 0 ? logic : isJson ? tests : [...tests, ...ofProtobuf])();
}

for (const isJson of [false, true])
  t.test(isJson ? 'JSON' : 'Protobuf', async (t) => {
    const env = tempEnv(t, { noSync: true });
    const type = isJson ? JSON_RECORD : M;
    const db = env.database('a', { key: codec.uint32, value: isJson ? codec.json : message(M) });
    const plain = Array.from({ length: 30 }, () => randomRecord(isJson));
    const records = isJson ? plain : plain.map((each) => fromJson(M, each));
    env.writeSync((txn) => records.forEach((record, key) => txn.put(db, key, record)));
    const oracle = celEnv({ registry: createRegistry(M) });
    const wrong = [];
    for (let i = 0; i < 1000 && wrong.length < 5; i++) {
      // To --compute, a path alone would be a value and no condition.
      const source = `(${randomCondition(isJson, 'this', random(4))}) && true`;
      const evaluate = plan(oracle, parse(source));
      const where = whereOf(source, type, () => {});
      const compute = { x: computedOf('x', source, type).expression };
      env.read((txn) => {
        const matches = new Set(txn.keys(db, { where }));
        const computed = [...txn.values(db, { compute, select: ['x'] })];
        const key = records.findIndex((record, key) => {
          const result = evaluate({ this: record });
          // Where CEL finds a test true of a default, as in an unset message, it is neither here.
          const mayBeNeither = !isJson && source.includes('.at.') && computed[key].x === null;
          const expected = typeof result === 'boolean' && !mayBeNeither ? result : null;
          return matches.has(key) !== (expected === true) || computed[key].x !== expected;
        });
        if (key >= 0)
          wrong.push(`${source} gives ${computed[key].x} on ${JSON.stringify(plain[key])}`);
      });
    }
    t.strictSame(wrong, []);
  });
