// The values that a condition can be about, and the ways from a record to them.
import { isJsonType, isJsonValue, JSON_RECORD } from '../../schema/json-type.js';
import { fieldNamed, noSuchField, scalarOf, TIMESTAMP } from '../../schema/paths.js';
import type { DescField, DescMessage } from '../../../vendor/descriptors.js';
import { isThis, whereName } from './json.js';
import { type Expr, Unfit } from './literals.js';
import { anyOf, NEVER, type Where } from './truth.js';

export interface Subject {
  /** Undefined for the record itself. */
  readonly field?: DescField;
  /** Whether it is all of a list or a map, and not one item. */
  readonly isMany?: boolean;
  /** Whether it is an item of a list or a value of a map. In Protobuf, those are never null. */
  readonly isItem?: boolean;
  /** Whether it is a column of groups. That can be null, whatever its field. */
  readonly isColumn?: boolean;
  /** For a property in JSON: where its path starts, and that path. */
  readonly json?: { readonly start: Subject; readonly path: string };
  /** Holds where a message on the way is unset. */
  readonly lacksOwner?: Where;
  /** Holds where the maps on the way have their keys. Elsewhere, CEL has an error. */
  readonly hasKeys?: Where;
  /** For a map's value: the map. */
  readonly map?: Subject;
  /** Whether it lies in a joined or computed value. If that is null, CEL has an error. */
  readonly isInNullable?: boolean;
  /** Makes a condition on it into one on the scope's item, which is false where it cannot be reached. */
  wrap(condition: unknown): Where;
}

export type FieldSubject = Subject & { readonly field: DescField };

/** A `where` takes a Timestamp or a wrapper as a single value. */
export const isMessage = (field: DescField): boolean =>
  field.message !== undefined &&
  field.message.typeName !== TIMESTAMP &&
  scalarOf(field) === undefined &&
  !isJsonValue(field);

/** Joined and computed values are described as fields, but no schema declares them. */
export const isDeclared = (field: DescField): boolean => 'parent' in field;

/** A field that is called `this` hides the record. */
export const isRecord = (expr: Expr, type: DescMessage): boolean =>
  isThis(expr) && (isJsonType(type) || !fieldNamed(type, 'this'));

export function entryOf(map: Subject, key: unknown): Subject {
  return {
    field: map.field,
    isItem: true,
    map,
    hasKeys: map.wrap({ has: key }),
    wrap: (value) => map.wrap({ some: { key, value } }),
  };
}

/** @param record The type of an owner that has no field. */
export function memberOf(expr: Expr, owner: Subject, name: string, record: DescMessage): Subject {
  if (owner.isMany && owner.field?.fieldKind === 'map') return entryOf(owner, name);
  const type = owner.field ? owner.field.message : record;
  if (!type || owner.isMany)
    throw new Unfit(
      expr,
      `${owner.field?.name} has no fields${owner.isMany ? '. Use exists or all' : ''}.`,
    );
  const field = fieldNamed(type, name);
  if (!field) throw new Unfit(expr, noSuchField(type, name));
  if (isJsonType(type) && isJsonValue(field)) return propertyOf(expr, owner, field);
  const unsettable = owner.isItem ? undefined : owner.field;
  const isOwnField = unsettable !== undefined && isDeclared(unsettable) && isMessage(unsettable);
  return {
    field,
    isMany: field.fieldKind === 'list' || field.fieldKind === 'map',
    lacksOwner: isOwnField ? anyOf(owner.lacksOwner ?? NEVER, owner.wrap(null)) : undefined,
    hasKeys: owner.hasKeys,
    isInNullable: owner.isInNullable === true || (unsettable !== undefined && !isOwnField),
    wrap: (condition) => owner.wrap({ [field.localName]: condition }),
  };
}

/** Its path is dotted, since a nested name such as `mode` would be an operator. */
function propertyOf(expr: Expr, owner: Subject, field: DescField): Subject {
  if (owner.json?.path.endsWith('\\'))
    throw new Unfit(expr, 'A path cannot go on after a name that ends with a backslash.');
  const start = owner.json?.start ?? owner;
  const path = owner.json ? `${owner.json.path}.${field.localName}` : field.localName;
  return {
    field,
    json: { start, path },
    wrap(condition) {
      // On a joined record, `not` and `equals` are operators unless the path is dotted.
      if (start.field?.message === JSON_RECORD && /^(not|equals)$/.test(path))
        return { [`${start.field.localName}.${path}`]: condition };
      return start.wrap({ [whereName(expr, path, isJsonValue(start.field))]: condition });
    },
  };
}
