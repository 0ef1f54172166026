// Bundles smoke.cjs in each way that docs/install.md gives, and runs it away from node_modules.
// Usage: node bundlers.cjs CHECKOUT, in a project that has lmview installed.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const { tmpdir } = require('node:os');
const { join, resolve } = require('node:path');
const { promisify } = require('node:util');

const tool = createRequire(join(process.argv[2], 'package.json'));
const installed = resolve('node_modules/lmview');
const away = fs.mkdtempSync(join(tmpdir(), 'lmview-bundles-'));
process.on('exit', () => fs.rmSync(away, { recursive: true }));

const run = (file, env) =>
  spawnSync(process.execPath, [file], { encoding: 'utf8', env: { ...process.env, ...env } });

function works(file, env) {
  const { stdout, stderr } = run(file, env);
  assert.match(stdout, /lmview works/, `${file}: ${stderr}`);
}

async function webpack(path, externals) {
  const config = {
    mode: 'production',
    target: 'node',
    entry: './smoke.cjs',
    output: { path },
    externalsType: 'commonjs',
    externals,
  };
  assert.ok(!(await promisify(tool('webpack'))(config)).hasErrors());
  return join(path, 'main.js');
}

const esbuild = (outfile, options) =>
  tool('esbuild').build({
    entryPoints: ['smoke.cjs'],
    bundle: true,
    platform: 'node',
    outfile,
    logLevel: 'error',
    ...options,
  });

async function main() {
  works(await webpack(resolve('external'), [/^lmview(\/|$)/]));
  const missed = await webpack(resolve('missed'), { lmview: 'lmview' });
  assert.match(run(missed).stderr, /such as lmview\/protobuf/);

  const outfile = join(away, 'esbuild/main.js');
  await esbuild(outfile);
  // The application's own package, after which node-gyp-build would name its variable.
  fs.writeFileSync(join(away, 'package.json'), '{ "name": "app" }');
  for (const bundle of [outfile, await webpack(join(away, 'webpack'))]) {
    assert.match(run(bundle).stderr, /ERR_ADDON_LOAD/);
    works(bundle, { LMVIEW_PREBUILD: installed });
    fs.cpSync(join(installed, 'prebuilds'), join(bundle, '../prebuilds'), { recursive: true });
    works(bundle);
  }

  // A build from source, and another package's addon in each place where ours may be.
  const prebuild = join(installed, `prebuilds/linux-${process.arch}/lmview.glibc.node`);
  fs.rmSync(join(outfile, '../prebuilds'), { recursive: true });
  for (const folder of ['build/Release', 'esbuild/build/Release']) {
    fs.mkdirSync(join(away, folder), { recursive: true });
    fs.writeFileSync(join(away, folder, 'another.node'), '');
  }
  assert.match(run(outfile).stderr, /No binary of lmview/);
  fs.cpSync(prebuild, join(outfile, '../build/Release/lmview.node'));
  works(outfile);

  const asModule = join(away, 'module/main.mjs');
  await esbuild(asModule, {
    format: 'esm',
    banner: {
      js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);",
    },
  });
  assert.doesNotMatch(run(asModule).stderr.match(/If you bundle.*/)[0], /beside the bundle/);
  works(asModule, { LMVIEW_PREBUILD: installed });

  const { fileList } = await tool('@vercel/nft').nodeFileTrace(['smoke.cjs']);
  for (const file of fileList) fs.cpSync(file, join(away, 'traced', file));
  works(join(away, 'traced/smoke.cjs'));
  console.log('The bundlers work.');
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
