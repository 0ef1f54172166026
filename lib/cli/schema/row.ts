// What a query's options can name: a record's fields, map entries, and joined and computed values.
// All are described as fields, so that conditions and columns treat them alike.
import { CliError } from '../command.js';
import { isJsonType, namesIn } from './json-type.js';
import { fieldNamed, leafOf, noSuchField, type Path, protoPath } from './paths.js';
import type { DescField, DescMessage } from '../../vendor/descriptors.js';

/** The type of one value. */
export type ValueType = Partial<Pick<DescField, 'scalar' | 'enum' | 'message'>>;

/** A single field that may be unset, and that no schema declares. */
export function virtualField(name: string, type: ValueType, localName = name): DescField {
  return {
    name,
    localName,
    jsonName: name,
    fieldKind: type.message ? 'message' : type.enum ? 'enum' : 'scalar',
    scalar: type.scalar,
    enum: type.enum,
    message: type.message,
    proto: { proto3Optional: true },
  } as DescField;
}

export const withFields = (type: DescMessage, fields: readonly DescField[]): DescMessage => ({
  ...type,
  fields: [...fields],
});

/** A dot within a key is escaped in a query's path. */
export const mapValueField = (map: DescField, key: string): DescField =>
  virtualField(key, map, key.replaceAll('.', '\\.'));

/** The type in which the list or the map at `path` is one item. */
export function unnested(type: DescMessage, [first, ...rest]: Path): DescMessage {
  let item: ValueType = first;
  if (rest.length > 0) item = { message: unnested(first.message as DescMessage, rest) };
  else if (first.fieldKind === 'map') {
    const entry = [virtualField('key', { scalar: first.mapKey }), virtualField('value', first)];
    item = { message: { ...withFields(type, entry), typeName: `An entry of ${first.name}` } };
  }
  const single = { ...virtualField(first.name, item, first.localName), jsonName: first.jsonName };
  return withFields(
    type,
    type.fields.map((field) => (field === first ? single : field)),
  );
}

/**
 * As `parsePath`, but it may go into a map.
 *
 * @param option The one that gave it, for errors.
 */
export function parseRowPath(type: DescMessage, text: string, option: string): Path {
  if (isJsonType(type) && text === '') throw new CliError(`--${option}: a path is empty.`);
  // A JSON name such as Sepal.Length is one field.
  const names =
    type.fields.some(({ jsonName }) => jsonName === text) && !isJsonType(type)
      ? [text]
      : namesIn(text);
  const path: DescField[] = [];
  for (let name; (name = names.shift()) !== undefined;) {
    const last = path.length > 0 ? leafOf(path) : undefined;
    if (last?.fieldKind === 'map') {
      path.push(mapValueField(last, last.message ? name : [name, ...names.splice(0)].join('.')));
      continue;
    }
    const owner = last ? last.message : type;
    if (!owner) throw new CliError(`--${option}: ${protoPath(path)} has no fields.`);
    const field = fieldNamed(owner, name);
    if (!field) throw new CliError(`--${option}: ${noSuchField(owner, name)}`);
    path.push(field);
  }
  return path;
}
