// Imports into a new file, with what the command has said.
import { join } from 'node:path';
import { cli, tempFolder } from './index.mjs';

const wordsOf = (flags) => (typeof flags === 'string' ? flags.split(' ').filter(Boolean) : flags);

export class Target {
  path = join(tempFolder(), 'data');

  run(command, flags = [], options = {}) {
    return cli(
      [
        ...command.split(' ').slice(0, 2),
        this.path,
        ...command.split(' ').slice(2),
        '--db',
        'rows',
        ...wordsOf(flags),
      ],
      options,
    );
  }

  /** From standard input. */
  load(input, flags) {
    const { status, stdout, stderr } = this.run('import', flags, { input });
    return { status, proto: stdout, said: stderr };
  }

  entries(flags) {
    const { stdout } = this.run('query', flags);
    return stdout.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  }

  values(flags) {
    return this.entries(flags).map(({ value }) => value);
  }
}

/** The outcome of one import. Its `values` are read only when they are asked for. */
export function loaded(input, flags) {
  const target = new Target();
  return {
    ...target.load(input, flags),
    target,
    get values() {
      return target.values();
    },
  };
}

/** Such as `int32 id, repeated string tags`, with the fields of nested messages too. */
export const fieldsIn = (proto) =>
  [...proto.matchAll(/^ +(?:optional )?(.*) = \d+.*;$/gm)]
    .map(([, field]) => field.replace(/\b(\w+\.)+/g, ''))
    .join(', ');
