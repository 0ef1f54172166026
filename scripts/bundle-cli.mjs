// Puts the parsers of the command line and of stored schemas into dist/vendor/, with their licences. As
// dependencies they would add 17 MB to every install; the parts that we use take a twentieth of that.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const outdir = join(root, 'dist/vendor');

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ['lib/vendor/*.ts'],
  outdir,
  bundle: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 500,
  legalComments: 'none',
  preserveSymlinks: true,
  metafile: true,
  logLevel: 'error',
});

const folders = Object.keys(metafile.inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);

/** A package that has no licence file states its terms at the head of each source file. */
function termsOf(folder) {
  const files = readdirSync(join(root, folder)).filter((name) =>
    /^(licen[cs]e|notice)/i.test(name),
  );
  if (files.length > 0) return files.map((name) => readFileSync(join(root, folder, name), 'utf8'));
  const sources = Object.keys(metafile.inputs).filter(
    (file) => file.startsWith(`${folder}/`) && existsSync(join(root, file)),
  );
  return new Set(
    sources.flatMap(
      (file) =>
        /^\/\/ Copyright.*\n(\/\/.*\n)+/.exec(readFileSync(join(root, file), 'utf8'))?.[0] ?? [],
    ),
  );
}

const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json')));
  return [`=== ${name} ${version} (${license})`, ...termsOf(folder)].join('\n\n');
});
writeFileSync(join(outdir, 'LICENSES.txt'), notices.join('\n\n'));
