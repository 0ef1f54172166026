// Which fields an object gives.
import { show } from '../../errors.js';
import type { Fields, FieldSchema, MessageSchema } from '../../schema/schema.js';
import { isPlainObject, isSpreadView, Refusal, refuse } from './refusal.js';

/** What a class that pbjs has generated has one or more of. */
const GENERATED_STATICS = ['encode', 'decode', 'create', 'fromObject', 'getTypeUrl'];

function isGenerated(input: Fields): boolean {
  const type = Object(input.constructor) as Fields;
  return (
    type.name !== 'Object' && GENERATED_STATICS.some((name) => typeof type[name] === 'function')
  );
}

function hasGetter(object: object | null, name: string): boolean {
  if (object === null) return false;
  const descriptor = Object.getOwnPropertyDescriptor(object, name);
  return descriptor
    ? 'get' in descriptor
    : hasGetter(Object.getPrototypeOf(object) as object | null, name);
}

/** What a generated class has on its prototype for a field that is not set. */
function isDefault({ defaultValue, enumeration }: FieldSchema, value: unknown): boolean {
  if (typeof value === 'object') return true;
  // pbjs and the parser can differ on a declared default, and an enum's is its first value.
  return Boolean(defaultValue) || enumeration !== undefined || !value;
}

const decodedMaps = new WeakSet<object>();

/** Whether this map has been seen in a message that protobufjs made. */
export function isDecodedMap(map: object): boolean {
  return decodedMaps.has(map);
}

export class Properties {
  /** In the order of their numbers, which is that of the wire. */
  readonly fields: readonly FieldSchema[];
  private readonly indexes: ReadonlyMap<string, number>;
  private readonly oneofs: ReadonlySet<string | undefined>;
  private readonly required: readonly number[];

  constructor(private readonly schema: MessageSchema) {
    const fields = (this.fields = schema.fields.toSorted((a, b) => a.number - b.number));
    this.indexes = new Map(fields.map((field, i) => [field.name, i]));
    this.oneofs = new Set(fields.map((field) => field.oneof));
    this.required = fields.flatMap((field, i) => (field.required ? [i] : []));
  }

  /** The values that an object gives, each with the index of its field, in order. */
  of(input: Fields): [index: number, value: unknown][] {
    const { schema, fields } = this;
    const given: [number, unknown][] = [];
    const chosen = new Map<string, string>();
    const choose = (oneof: string, member: string, value: unknown): void => {
      if ((chosen.get(oneof) ?? member) !== member)
        throw Refusal.within(`.${member}`, refuse(`given as the only one of ${oneof}`, value));
      chosen.set(oneof, member);
    };
    for (const name of this.namesOf(input)) {
      const value = input[name];
      const index = this.indexes.get(name);
      if (value === undefined || value === null) continue;
      if (index !== undefined) {
        const { oneof } = fields[index];
        if (oneof !== undefined && schema.library.hasCases)
          throw Refusal.within(`.${name}`, refuse(`given as { ${oneof}: { case, value } }`, value));
        if (oneof !== undefined) choose(oneof, name, value);
        if (fields[index].kind === 'map' && ('$type' in input || isGenerated(input)))
          decodedMaps.add(Object(value) as object);
        given.push([index, value]);
      } else if (this.oneofs.has(name)) {
        given.push(...this.memberOf(input, name, value));
      } else if (
        name !== '$unknown' &&
        name !== '$unknowns' &&
        (name !== '$typeName' || value !== schema.typeName)
      ) {
        throw new Refusal(`has no field ${show(name)}, given as ${show(value)}`);
      }
    }
    for (const index of this.required) {
      if (!given.some(([each]) => each === index))
        throw Refusal.within(`.${fields[index].name}`, refuse('given: it is required', undefined));
    }
    return given.sort(([a], [b]) => a - b);
  }

  /** What is given under a oneof's own name. */
  private memberOf(input: Fields, oneof: string, given: unknown): [number, unknown][] {
    const { hasCases } = this.schema.library;
    const {
      case: name,
      value,
      ...rest
    } = hasCases ? (Object(given) as Fields) : { case: given, value: undefined };
    const index = this.indexes.get(name as string);
    const isMember = index !== undefined && this.fields[index].oneof === oneof;
    if (!hasCases) {
      // The oneof's property only names the member that is set, so an outdated name does no harm.
      const hasMember = this.fields.some(
        (field) => field.oneof === oneof && (input[field.name] ?? null) !== null,
      );
      if ((isMember && hasMember) || typeof given === 'function') return [];
      throw Refusal.within(`.${oneof}`, refuse('the name of the member that is given', given));
    }
    if (Object.values(rest).every((other) => other === undefined)) {
      if (isMember) return [[index, value]];
      if (isPlainObject(given) && name === undefined && value === undefined) return [];
    }
    throw Refusal.within(`.${oneof}`, refuse('{ case, value }, with one of its fields', given));
  }

  private namesOf(input: Fields): string[] {
    if (isSpreadView(input)) {
      throw new Refusal(
        'is a view that was spread, which copies none of its fields. Spread toObject(view)',
      );
    }
    const names = Object.keys(input);
    // What the libraries' own messages inherit are defaults. Any other class may have getters.
    if (
      Object.getPrototypeOf(input) === Object.prototype ||
      '$typeName' in input ||
      '$type' in input
    )
      return names;
    const generated = isGenerated(input);
    const inherited = (name: string | undefined, field?: FieldSchema): name is string =>
      name !== undefined &&
      name in input &&
      !(name in Object.prototype) &&
      (!generated ||
        hasGetter(input, name) ||
        (field !== undefined && (field.required === true || !isDefault(field, input[name]))));
    const members = this.fields
      .filter((field) => inherited(field.name, field))
      .map((field) => field.name);
    return [
      ...new Set([...names, ...members, ...[...this.oneofs].filter((name) => inherited(name))]),
    ];
  }
}
