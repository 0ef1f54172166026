/** Past this many fields, a function for each schema would be slow to make and no quicker. */
export const MAX_COMPILED_FIELDS = 64;

/**
 * Runs source that gives a function, with these constants in scope. Undefined where the runtime
 * allows no compiling. A schema's names go into the source only as `quote` gives them.
 */
export function compile<T>(source: string, constants: Record<string, unknown>): T | undefined {
  try {
    const body = `'use strict'; const { ${Object.keys(constants).join()} } = constants; return ${source};`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    return (new Function('constants', body) as (given: object) => T)(constants);
  } catch (error) {
    if (error instanceof SyntaxError) throw error;
    return undefined;
  }
}

export const quote: (name: string) => string = JSON.stringify;
