// The .proto file of the messages that protobuf.ts writes. Fields are numbered from 1, in their order.
import type { ArrowField, ArrowType, NestedType, PlainKind } from '../../../arrow/types.js';

const PACKAGE = 'lmview';

const SCALARS: Readonly<Record<PlainKind, string>> = {
  bool: 'bool',
  int32: 'int32',
  uint32: 'uint32',
  int64: 'int64',
  uint64: 'uint64',
  float32: 'float',
  float64: 'double',
  decimal128: 'string',
  binary: 'bytes',
  utf8: 'string',
  json: 'string',
};

/** Hands out identifiers. protoc refuses two that differ only in case or in underscores. */
class Identifiers {
  private readonly taken = new Set<string>();

  for(name: string): string {
    const wanted = name.replace(/\W/g, '_').replace(/^(?!_*[A-Za-z])/, 'field_');
    for (let number = 1; ; number++) {
      const identifier = number === 1 ? wanted : `${wanted}_${number}`;
      const plain = identifier.replaceAll('_', '').toLowerCase();
      if (!this.taken.has(plain)) return (this.taken.add(plain), identifier);
    }
  }
}

const quoted = (text: string): string =>
  `"${text.replace(/["\\]/g, '\\$&').replace(/[^ -~\u0080-\u{10ffff}]/gu, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;

class ProtoFile {
  private readonly messages: string[] = [];
  private readonly typeNames = new Identifiers();
  private hasTimestamps = false;

  get text(): string {
    const imports = this.hasTimestamps ? ['import "google/protobuf/timestamp.proto";'] : [];
    return `${['syntax = "proto3";', `package ${PACKAGE};`, ...imports, ...this.messages].join('\n\n')}\n`;
  }

  /** Gives its full name. */
  addMessage(wanted: string, fields: readonly ArrowField[]): string {
    const typeName = this.typeNames.for(wanted);
    const place = this.messages.push('') - 1;
    const names = new Identifiers();
    const lines = fields.map(({ name, type }, i) => {
      const identifier = names.for(name);
      // ProtoJSON keeps the column's name, unless that looks like an extension's.
      const isKept = (identifier === name && !name.includes('_')) || /^\[.*\]$/s.test(name);
      const options = isKept ? '' : ` [json_name = ${quoted(name)}]`;
      return `  ${this.declare(type, `${typeName}_${identifier}`)} ${identifier} = ${i + 1}${options};\n`;
    });
    this.messages[place] = `message ${typeName} {\n${lines.join('')}}`;
    return `.${PACKAGE}.${typeName}`;
  }

  /** @param typeName For the message that it may need. */
  private declare(type: ArrowType, typeName: string): string {
    if (type.kind === 'list') return `repeated ${this.nameOf(type.fields[0].type, typeName)}`;
    if (type.kind !== 'map') return `optional ${this.nameOf(type, typeName)}`;
    const { fields } = type.fields[0].type as NestedType;
    return `map<${fields.map((each) => this.nameOf(each.type, typeName)).join(', ')}>`;
  }

  private nameOf(type: ArrowType, typeName: string): string {
    this.hasTimestamps ||= type.kind === 'timestamp';
    if (type.kind === 'timestamp') return '.google.protobuf.Timestamp';
    if (!('fields' in type)) return SCALARS[type.kind];
    // A list within a list needs a message around it.
    return this.addMessage(
      typeName,
      type.kind === 'struct' ? type.fields : [{ name: 'items', type }],
    );
  }
}

export function toProtoFile(fields: readonly ArrowField[]): string {
  const file = new ProtoFile();
  file.addMessage('Row', fields);
  return file.text;
}
