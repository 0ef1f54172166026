import { createRequire } from 'node:module';
import { ROOT } from './index.mjs';

/** An import would first scan all 9 MB of it for the names that it exports. */
export const ts = createRequire(import.meta.url)('typescript');

/** Checks files as a strict user's project would. Gives each error with its file and line. */
export function typeErrors(files) {
  const program = ts.createProgram(files, {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    noErrorTruncation: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: ['node'],
    typeRoots: [`${ROOT}/node_modules/@types`],
  });
  return ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => ({
    file: file?.fileName,
    line: file?.getLineAndCharacterOfPosition(start).line + 1,
    text: ts.flattenDiagnosticMessageText(messageText, '\n'),
  }));
}
