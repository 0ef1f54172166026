// Fields by the names that people give them.
import { cached } from '../../util/cached.js';
import { CliError } from '../command.js';
import { type DescField, type DescMessage, ScalarType } from '../../vendor/descriptors.js';
import { isJsonType, jsonProperty, namesIn } from './json-type.js';

export type Path = readonly DescField[];

export const TIMESTAMP = 'google.protobuf.Timestamp';

export const protoPath = (path: Path): string => path.map(({ name }) => name).join('.');
export const localPath = (path: Path): string => path.map(({ localName }) => localName).join('.');
export const jsonNames = (path: Path): string[] => path.map(({ jsonName }) => jsonName);
export const leafOf = (path: Path): DescField => path[path.length - 1];

/** Whether JSON has it as an object of its fields. */
export function isPlainMessage(type: DescMessage | undefined): type is DescMessage {
  return (
    type !== undefined &&
    !/^google\.protobuf\.(Any|Duration|FieldMask|Struct|Timestamp|\w*Value)$/.test(type.typeName)
  );
}

/** The type of a field's values, or of the one in its wrapper. */
export function scalarOf({
  scalar,
  message,
}: Partial<Pick<DescField, 'scalar' | 'message'>>): ScalarType | undefined {
  return /^google\.protobuf\.(?!List)\w+Value$/.test(message?.typeName ?? '')
    ? message?.fields[0].scalar
    : scalar;
}

export function kindOf(
  scalar: ScalarType | undefined,
): 'string' | 'bytes' | 'bool' | 'real' | 'long' | 'integer' | undefined {
  if (scalar === undefined) return undefined;
  const name = ScalarType[scalar].toLowerCase();
  if (name === 'string' || name === 'bytes' || name === 'bool') return name;
  return name.endsWith('64') ? 'long' : name.endsWith('32') ? 'integer' : 'real';
}

/** A field's own name wins over another's JSON name, and an earlier field over a later one. */
export const fieldsByName = cached(
  ({ fields }: DescMessage) =>
    new Map(
      (['localName', 'jsonName', 'name'] as const).flatMap((name) =>
        fields.map((field) => [field[name], field] as const).reverse(),
      ),
    ),
);

/** In JSON, every name is a field. */
export function fieldNamed(type: DescMessage, name: string): DescField | undefined {
  return fieldsByName(type).get(name) ?? (isJsonType(type) ? jsonProperty(name) : undefined);
}

export function noSuchField({ typeName, fields }: DescMessage, name: string): string {
  const names = fields.slice(0, 30).map((field) => field.name);
  return `${typeName} has no field ${JSON.stringify(name)}. It has ${names.join(', ')}${fields.length > 30 ? ' and others' : ''}.`;
}

/** @param option The one that gave it, for errors. */
export function parsePath(type: DescMessage, text: string, option: string): Path {
  const path: DescField[] = [];
  if (isJsonType(type) && text === '') throw new CliError(`--${option}: a path is empty.`);
  // A JSON name such as Sepal.Length is one field.
  const whole = !isJsonType(type) && fieldNamed(type, text);
  if (whole) return [whole];
  for (const name of isJsonType(type) ? namesIn(text) : text.split('.')) {
    const owner = path.length > 0 ? leafOf(path).message : type;
    if (!owner) throw new CliError(`--${option}: ${protoPath(path)} has no fields.`);
    const field = fieldNamed(owner, name);
    if (!field) throw new CliError(`--${option}: ${noSuchField(owner, name)}`);
    path.push(field);
  }
  return path;
}

/** An option's items, given with commas or by repeating it. */
export function itemsOf(given: readonly string[] = []): string[] {
  return given.flatMap((each) => each.split(',')).map((item) => item.trim());
}

export function parsePaths(
  type: DescMessage,
  given: readonly string[] | undefined,
  option: string,
): Path[] {
  return itemsOf(given).map((item) => parsePath(type, item, option));
}

/** For a Timestamp's text, whose parser would turn 31 February into March. */
export function isRealDay(text: string): boolean {
  const day = text.slice(0, 10);
  return (new Date(`${day}T00:00:00Z`).toJSON() as string | null)?.startsWith(day) === true;
}
