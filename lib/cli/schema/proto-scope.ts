// Which types one .proto file must declare for a message, and what it calls them.
import { standardFiles } from '../../stored-schema/format.js';
import type { DescEnum, DescExtension, DescFile, DescMessage } from '../../vendor/descriptors.js';

export type Type = DescMessage | DescEnum;
export type Declaration = Type | DescExtension;

/** Where a field's type is expected, a name that starts with one of these would be misread. */
const KEYWORD =
  /^(double|float|[su]?int(32|64)|s?fixed(32|64)|bool|string|bytes|group|map|optional|required|repeated|message|enum|oneof|option|reserved|extend|extensions|export|local)$/;

/** What lies directly in a file or a message. */
export const declarationsOf = (owner: DescFile | DescMessage): Declaration[] =>
  owner.kind === 'file'
    ? [...owner.messages, ...owner.enums, ...owner.extensions]
    : [...owner.nestedMessages, ...owner.nestedEnums, ...owner.nestedExtensions];

const withNested = (declaration: Declaration): Declaration[] =>
  declaration.kind === 'message'
    ? [declaration, ...declarationsOf(declaration).flatMap(withNested)]
    : [declaration];

const allIn = (file: DescFile): Declaration[] => declarationsOf(file).flatMap(withNested);

const outermost = (declaration: Declaration): Declaration =>
  declaration.parent ? outermost(declaration.parent) : declaration;

const packageOf = ({ file }: Declaration): string => file.proto.package;

/** The import that declares each standard type. */
const STANDARD = new Map(
  standardFiles().flatMap((file) => allIn(file).map(({ typeName }) => [typeName, file.proto.name])),
);

/** An extension of a standard type is a custom option, which says nothing of a record. */
export const isCustomOption = (declaration: Declaration): boolean =>
  declaration.kind === 'extension' && STANDARD.has(declaration.extendee.typeName);

function typesUsedBy(declaration: Declaration): Type[] {
  if (declaration.kind === 'enum' || isCustomOption(declaration)) return [];
  const fields = declaration.kind === 'message' ? declaration.fields : [declaration];
  const types = fields.flatMap((field) => field.message ?? field.enum ?? []);
  return declaration.kind === 'message' ? types : [...types, declaration.extendee];
}

export class ProtoScope {
  readonly package: string;
  readonly imports = new Set<string>();
  /** All that the file declares, at any depth. */
  readonly declared = new Set<Declaration>();
  /**
   * A file has one package, so each other package becomes a message that holds its types. Their own
   * names then cannot clash, nor can those of their enums' values, which JSON shows.
   */
  readonly holders = new Map<string, string>();
  private readonly nameCounts = new Map<string, number>();

  /** @param known Files that may extend the message, or declare what an `Any` in it holds. */
  constructor(type: DescMessage, known: Iterable<DescFile>) {
    this.package = STANDARD.has(type.typeName) ? '' : packageOf(type);
    const files = new Set([type.file, ...known]);
    for (const file of files) for (const each of file.dependencies) files.add(each);
    this.collect(
      type,
      [...files].flatMap(allIn).filter((each) => !STANDARD.has(each.typeName)),
    );
    this.nameHolders();
    const typeNames = [...this.declared].map(({ name }) => name);
    for (const name of [...typeNames, ...this.holders.values(), ...this.package.split('.')])
      this.nameCounts.set(name, (this.nameCounts.get(name) ?? 0) + 1);
  }

  /** The declarations at the top of a package. */
  topOf(name: string): Declaration[] {
    return [...this.declared].filter((each) => !each.parent && packageOf(each) === name);
  }

  /** The name without the package, unless another declaration could hide that. */
  nameOf(type: Type): string {
    if (STANDARD.has(type.typeName))
      return `${this.nameCounts.has('google') ? '.' : ''}${type.typeName}`;
    const own = packageOf(type);
    const path = [this.holders.get(own) ?? [], type.typeName.slice(own ? own.length + 1 : 0)];
    const name = path.flat().join('.');
    const [first] = name.split('.');
    // A map declares a message of its own, whose name ends with Entry.
    const isClear =
      this.nameCounts.get(first) === 1 && !KEYWORD.test(first) && !first.endsWith('Entry');
    return isClear ? name : `${this.package && `.${this.package}`}.${name}`;
  }

  private collect(type: DescMessage, candidates: readonly Declaration[]): void {
    const add = (needed: Declaration): void => {
      const file = STANDARD.get(needed.typeName);
      if (file) this.imports.add(file);
      else if (!isCustomOption(needed))
        for (const each of withNested(outermost(needed))) this.declared.add(each);
    };
    const extensions = candidates.filter((each) => each.kind === 'extension');
    let holdsAny = false;
    add(type);
    // A Set's loop also visits what is added during it.
    for (const declaration of this.declared) {
      typesUsedBy(declaration).forEach(add);
      extensions.filter(({ extendee }) => extendee === declaration).forEach(add);
      if (holdsAny || !this.imports.has('google/protobuf/any.proto')) continue;
      holdsAny = true;
      candidates.forEach(add);
    }
  }

  private nameHolders(): void {
    const taken = new Set(
      this.topOf(this.package).flatMap((each) =>
        [each, ...(each.kind === 'enum' ? each.values : [])].map(({ name }) => name),
      ),
    );
    for (const other of new Set([...this.declared].map(packageOf))) {
      if (other === this.package) continue;
      let name = other.replaceAll('.', '_') || 'no_package';
      while (taken.has(name) || name === 'google') name += '_';
      taken.add(name);
      this.holders.set(other, name);
    }
  }
}
