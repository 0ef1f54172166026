// The install script. It compiles the addon if no binary loads, and shows the log only if that fails.
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

require('./vendor.js');

const root = path.join(__dirname, '..');
const total = fs.readFileSync(path.join(root, 'binding.gyp'), 'utf8').match(/\.cc"/g).length + 1;
const child = spawn(process.execPath, [require.resolve('node-gyp-build/bin.js')], {
  cwd: root,
  env: { JOBS: 'max', ...process.env },
  stdio: ['ignore', 'pipe', 'pipe'],
});

let log = '';
function note(chunk) {
  if (log === '' && !process.stderr.isTTY)
    console.error('lmview: compiling the addon, which takes about a minute');
  log += chunk;
  const done = Math.min(total, new Set(log.match(/\w+\.o\b/g)).size);
  if (process.stderr.isTTY)
    process.stderr.write(`\r\x1b[Klmview: compiling the addon, ${done} of ${total} files`);
}
child.stdout.on('data', note);
child.stderr.on('data', note);
child.on('close', (code) => {
  if (log !== '' && process.stderr.isTTY) process.stderr.write('\n');
  if (code === 0) return;
  console.error(
    `${log}\nlmview: the addon did not compile. That needs Python and a C++17 compiler, with make or Visual Studio.`,
  );
  process.exitCode = 1;
});
