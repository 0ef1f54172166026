// Shows or sets a database's stored schema.
import { setSchema } from '../../store/for-cli.js';
import { descriptorSetOf } from '../../stored-schema/format.js';
import { historyAfter } from '../../stored-schema/outline.js';
import {
  chosenName,
  CliError,
  type Command,
  Exit,
  oneOf,
  openRaw,
  withReadOnly,
  withWritable,
} from '../command.js';
import { escapeControls, print } from '../output.js';
import {
  type DescEnum,
  type DescField,
  type DescMessage,
  ScalarType,
} from '../../vendor/descriptors.js';
import { checkContent, schemaFor } from './detect.js';
import { isJsonType } from './json-type.js';
import { withKeyFields } from './key-fields.js';
import { isPlainMessage } from './paths.js';
import { protoText } from './proto-text.js';
import {
  contradicts,
  encodeSchema,
  type Schema,
  SCHEMA_OPTIONS,
  storedSchema,
  toStored,
} from './schema.js';

function declare(field: DescField): string {
  const nameOf = (scalar: ScalarType): string => ScalarType[scalar].toLowerCase();
  const type = (field.message ?? field.enum)?.typeName ?? nameOf(field.scalar as ScalarType);
  const label =
    field.fieldKind === 'list' ? 'repeated ' : field.proto.proto3Optional ? 'optional ' : '';
  const whole = field.fieldKind === 'map' ? `map<${nameOf(field.mapKey)}, ${type}>` : label + type;
  return `  ${whole} ${field.name} = ${field.number};${field.oneof ? ` // oneof ${field.oneof.name}` : ''}`;
}

/** Its message, and the types that that uses. */
function outline({ type, keyFields, keyFormat, compressed }: Schema): string[] {
  const lines = [];
  if (keyFormat)
    lines.push(`// Keys: ${keyFormat}${keyFields ? `, from ${keyFields.join(', ')}` : ''}`);
  if (compressed) lines.push('// Values are compressed.');
  if (isJsonType(type)) return [...lines, '// Values are JSON.'];
  const types = new Set<DescMessage | DescEnum>([type]);
  for (const each of types) {
    const members =
      each.kind === 'enum'
        ? each.values.map(({ name, number }) => `  ${name} = ${number};`)
        : each.fields.map(declare);
    lines.push(`${each.kind} ${each.typeName} {`, ...members, '}');
    for (const field of each.kind === 'enum' ? [] : each.fields) {
      const used = isPlainMessage(field.message) ? field.message : field.enum;
      if (used) types.add(used);
    }
  }
  return lines;
}

export const schema: Command = {
  usage: 'PATH',
  summary: "Show a database's stored schema, or with --proto or --as set it",
  options: ['db', ...SCHEMA_OPTIONS, 'key', 'key-format', 'format', 'no-lock'],
  help: {
    format:
      'text (the default), proto for a .proto file, or descriptor for a binary descriptor set',
  },
  run([path], options) {
    const format = oneOf('format', options.format ?? 'text', ['text', 'proto', 'descriptor']);
    if (
      (options.as ??
        options.proto ??
        options.type ??
        options.key ??
        options['key-format'] ??
        options.compressed) !== undefined
    ) {
      return withWritable(path, (env) => {
        const db = openRaw(env, chosenName(env, options), { create: false });
        return env.write((txn) => {
          const stored = storedSchema(txn, db);
          const switches = stored !== undefined && contradicts(stored, options);
          const chosen = schemaFor(env, txn, db, switches ? undefined : stored, options, 'write');
          if (switches || !stored) checkContent(env, txn, db, chosen);
          const history = stored && historyAfter(toStored(stored), toStored(chosen));
          setSchema(txn, db, encodeSchema({ ...withKeyFields(chosen, options), history }));
        });
      });
    }
    return withReadOnly(path, options, (env) => {
      const stored = storedSchema(env.beginRead(), openRaw(env, chosenName(env, options)));
      if (!stored)
        throw new CliError(
          'The database has no stored schema. Set one with --proto FILE --type NAME, or --as json.',
          Exit.Failed,
        );
      if (format !== 'text' && isJsonType(stored.type))
        throw new CliError(
          `The database holds JSON, which has no ${format === 'proto' ? '.proto file' : 'descriptor set'}.`,
          Exit.Failed,
        );
      if (format === 'proto') return print(protoText(stored.type, stored.registry.files));
      return print(
        format === 'descriptor'
          ? descriptorSetOf(stored)
          : `${outline(stored).map(escapeControls).join('\n')}\n`,
      );
    });
  },
};
