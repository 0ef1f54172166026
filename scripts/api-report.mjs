// Checks docs/api-report/ against the built declarations. With --update, rewrites it.
// Everything in the report is a promise to users, so a change there needs a second look.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const root = fileURLToPath(new URL('..', import.meta.url));
const reportFolder = join(root, 'docs/api-report');
const off = { logLevel: 'none', addToApiReportFile: false };

mkdirSync(reportFolder, { recursive: true });
for (const [name, entry] of Object.entries({
  lmview: 'dist/index.d.ts',
  protobuf: 'dist/protobuf/index.d.ts',
  level: 'dist/level/index.d.ts',
  nats: 'dist/nats/index.d.ts',
  keyv: 'dist/keyv/index.d.ts',
})) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, entry),
      newlineKind: 'lf',
      compiler: { tsconfigFilePath: join(root, 'tsconfig.json') },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder,
        reportTempFolder: join(root, '.cache/api-report'),
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: off, 'ae-forgotten-export': off } },
    },
  });
  if (!Extractor.invoke(config, { localBuild: process.argv.includes('--update') }).succeeded) {
    console.error(
      `The API of ${entry} has changed. If that is meant, run: npm run api -- --update`,
    );
    process.exitCode = 1;
  }
}
