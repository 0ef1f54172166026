// A message and the types that it uses, as the text of one .proto file.
import { jsonNameOf } from '../../stored-schema/to-descriptors.js';
import {
  type DescEnum,
  type DescExtension,
  type DescField,
  type DescFile,
  type DescMessage,
  ScalarType,
  wkt,
} from '../../vendor/descriptors.js';
import { CliError, Exit } from '../command.js';
import { escapeControls } from '../output.js';
import { type Declaration, declarationsOf, isCustomOption, ProtoScope } from './proto-scope.js';

type Field = DescField | DescExtension;
type Syntax = 'proto2' | 'proto3' | 'editions';

const { FeatureSet_FieldPresence: Presence, FieldDescriptorProto_Type: FieldType } = wkt;
const MAX_FIELD_NUMBER = 2 ** 29 - 1;

const block = (head: string, body: readonly string[]): string[] => [
  `${head} {`,
  ...body.map((line) => line && `  ${line}`),
  '}',
];

/** With an empty line between them. */
const paragraphs = (parts: readonly string[][]): string[] =>
  parts.filter((lines) => lines.length > 0).flatMap((lines, i) => (i > 0 ? ['', ...lines] : lines));

/** A descriptor set may hold any text where a .proto file takes only a name or a number. */
function bare(text: string, pattern = /^\.?[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$/): string {
  if (pattern.test(text)) return text;
  throw new CliError(
    `The schema has ${JSON.stringify(text)}, which a .proto file cannot spell. Pass --format descriptor.`,
    Exit.Failed,
  );
}

/** The escapes that make text safe for a terminal are also those of a .proto file. */
const quoted = (text: string): string => `"${escapeControls(text.replace(/["\\]/g, '\\$&'))}"`;

function defaultOf(field: Field): string | undefined {
  if (field.fieldKind !== 'scalar' && field.fieldKind !== 'enum') return undefined;
  if (field.getDefaultValue() === undefined) return undefined;
  const text = field.proto.defaultValue;
  if (field.scalar === ScalarType.STRING) return quoted(text);
  // A descriptor has bytes with their escapes.
  return field.scalar === ScalarType.BYTES
    ? `"${bare(text, /^(\\[ -~]|(?!["\\])[ -~])*$/)}"`
    : bare(text, /^[\w.+-]+$/);
}

const isDelimited = (field: Field): boolean =>
  'delimitedEncoding' in field && field.delimitedEncoding;

/**
 * Whether proto2's `group`, which declares a field and its message at once, can spell it. protoc names
 * that field in lower case, and protobufjs in camel case.
 */
const isGroup = (field: Field): boolean =>
  isDelimited(field) &&
  field.message?.parent === field.parent &&
  field.message?.name.toLowerCase() === field.name.toLowerCase();

/** Undefined for a field that cannot be packed. */
function isPacked(field: Field): boolean | undefined {
  if (field.fieldKind !== 'list' || field.listKind === 'message') return undefined;
  const isDelimitedScalar = field.scalar === ScalarType.STRING || field.scalar === ScalarType.BYTES;
  return isDelimitedScalar ? undefined : field.packed;
}

const fieldsOf = (declaration: Declaration): Field[] =>
  declaration.kind === 'message'
    ? declaration.fields
    : declaration.kind === 'extension'
      ? [declaration]
      : [];

/** Only an edition can mix the rules of proto2 and proto3, but older compilers know no editions. */
function syntaxOf(declared: readonly Declaration[]): Syntax {
  const allAre = (edition: wkt.Edition): boolean =>
    declared.every(({ file }) => file.edition === edition);
  if (allAre(wkt.Edition.EDITION_PROTO3)) return 'proto3';
  const canSpell = (field: Field): boolean => !isDelimited(field) || isGroup(field);
  return allAre(wkt.Edition.EDITION_PROTO2) && declared.flatMap(fieldsOf).every(canSpell)
    ? 'proto2'
    : 'editions';
}

/** Where the field differs from the defaults of edition 2023. */
function featuresOf(field: Field): string[] {
  const isSingle = field.fieldKind === 'scalar' || field.fieldKind === 'enum';
  const hasText =
    field.proto.type === FieldType.STRING ||
    (field.fieldKind === 'map' && [field.mapKey, field.scalar].includes(ScalarType.STRING));
  return [
    isSingle && field.presence === Presence.IMPLICIT && 'field_presence = IMPLICIT',
    field.presence === Presence.LEGACY_REQUIRED && 'field_presence = LEGACY_REQUIRED',
    isPacked(field) === false && 'repeated_field_encoding = EXPANDED',
    isDelimited(field) && 'message_encoding = DELIMITED',
    hasText && !field.utf8Validation && 'utf8_validation = NONE',
  ].flatMap((feature) => (feature ? `features.${feature}` : []));
}

const range = (first: number, last: number): string =>
  first === last ? `${first}` : `${first} to ${last >= MAX_FIELD_NUMBER ? 'max' : last}`;

class ProtoWriter {
  private readonly syntax: Syntax;
  /** The messages that are written within their fields. */
  private readonly groups: ReadonlySet<Declaration | undefined>;

  constructor(private readonly scope: ProtoScope) {
    const declared = [...scope.declared];
    this.syntax = syntaxOf(declared);
    const groups = this.syntax === 'proto2' ? declared.flatMap(fieldsOf).filter(isGroup) : [];
    this.groups = new Set(groups.map(({ message }) => message));
  }

  file(): string[] {
    const { scope, syntax } = this;
    const hasProto2 = [...scope.declared].some(
      ({ file }) => file.edition === wkt.Edition.EDITION_PROTO2,
    );
    return paragraphs([
      [syntax === 'editions' ? 'edition = "2023";' : `syntax = "${syntax}";`],
      scope.package ? [`package ${bare(scope.package)};`] : [],
      [...scope.imports].sort().map((name) => `import "${name}";`),
      // Names may clash as JSON in proto2.
      syntax === 'editions' && hasProto2
        ? ['option features.json_format = LEGACY_BEST_EFFORT;']
        : [],
      this.declarations(scope.topOf(scope.package)),
      ...Array.from(scope.holders, ([other, holder]) => [
        `// The types of ${other ? `the package ${bare(other)}` : 'no package'}.`,
        ...block(`message ${holder}`, this.declarations(scope.topOf(other))),
      ]),
    ]);
  }

  private declarations(all: readonly Declaration[]): string[] {
    return paragraphs(
      all.map((each) => {
        if (this.groups.has(each) || isCustomOption(each)) return [];
        if (each.kind === 'enum') return this.enumeration(each);
        return each.kind === 'message'
          ? block(`message ${bare(each.name)}`, this.body(each))
          : block(`extend ${bare(this.scope.nameOf(each.extendee))}`, this.field(each));
      }),
    );
  }

  private enumeration({ name, open, values }: DescEnum): string[] {
    const hasAliases = new Set(values.map(({ number }) => number)).size < values.length;
    return block(`enum ${bare(name)}`, [
      ...(hasAliases ? ['option allow_alias = true;'] : []),
      ...(this.syntax === 'editions' && !open ? ['option features.enum_type = CLOSED;'] : []),
      ...values.map((value) => `${bare(value.name)} = ${value.number};`),
    ]);
  }

  private body(type: DescMessage): string[] {
    const { extensionRange, reservedRange, reservedName, options } = type.proto;
    const members = type.members.flatMap((member) =>
      member.kind === 'field'
        ? this.field(member)
        : block(
            `oneof ${bare(member.name)}`,
            member.fields.flatMap((field) => this.field(field)),
          ),
    );
    const spell = this.syntax === 'editions' ? bare : quoted;
    return paragraphs([
      options?.messageSetWireFormat ? ['option message_set_wire_format = true;'] : [],
      members,
      [
        ...extensionRange.map(({ start, end }) => `extensions ${range(start, end - 1)};`),
        ...reservedRange.map(({ start, end }) => `reserved ${range(start, end - 1)};`),
        ...reservedName.map((name) => `reserved ${spell(name)};`),
      ],
      this.declarations(declarationsOf(type)),
    ]);
  }

  private field(field: Field): string[] {
    const options = this.options(field);
    const end = `= ${field.number}${options.length > 0 ? ` [${options.join(', ')}]` : ''}`;
    const label = this.label(field);
    if (field.message && this.syntax === 'proto2' && isGroup(field))
      return block(`${label}group ${bare(field.message.name)} ${end}`, this.body(field.message));
    return [`${label}${this.typeOf(field)} ${bare(field.name)} ${end};`];
  }

  private label(field: Field): string {
    if (field.fieldKind === 'list') return 'repeated ';
    if (field.fieldKind === 'map' || field.oneof || this.syntax === 'editions') return '';
    if (field.presence === Presence.LEGACY_REQUIRED) return 'required ';
    return this.syntax === 'proto2' || field.proto.proto3Optional ? 'optional ' : '';
  }

  private typeOf(field: Field): string {
    const scalarName = (scalar: ScalarType): string => ScalarType[scalar].toLowerCase();
    const named = field.message ?? field.enum;
    const type = named ? bare(this.scope.nameOf(named)) : scalarName(field.scalar as ScalarType);
    return field.fieldKind === 'map' ? `map<${scalarName(field.mapKey)}, ${type}>` : type;
  }

  private options(field: Field): string[] {
    const options = [];
    const fallback = defaultOf(field);
    if (fallback !== undefined) options.push(`default = ${fallback}`);
    if (field.kind === 'field' && field.jsonName !== jsonNameOf(field.name))
      options.push(`json_name = ${quoted(field.jsonName)}`);
    if (field.proto.options?.jstype === wkt.FieldOptions_JSType.JS_STRING)
      options.push('jstype = JS_STRING');
    if (this.syntax === 'editions') return [...options, ...featuresOf(field)];
    const packed = isPacked(field);
    if (packed === (this.syntax === 'proto2')) options.push(`packed = ${packed}`);
    return options;
  }
}

/**
 * A .proto file that imports only standard files, and is safe to show on a terminal.
 *
 * @param files Any further files that may extend the message, or declare what an `Any` in it holds.
 */
export function protoText(type: DescMessage, files: Iterable<DescFile> = []): string {
  return `${new ProtoWriter(new ProtoScope(type, files)).file().join('\n')}\n`;
}
