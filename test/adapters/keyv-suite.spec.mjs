// Keyv's own suite, which keyv.test.mjs runs under Vitest.
import suite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv from 'keyv';
import * as vitest from 'vitest';
import { KeyvLmview } from '../../dist/keyv/index.js';

const store = () => new KeyvLmview(process.env.LMVIEW_TEST_FOLDER, { env: { noSync: true } });

suite(vitest, Keyv, store);
keyvIteratorTests(vitest, Keyv, store);
