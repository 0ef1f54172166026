import t from 'tap';
import { checkTypes } from '../support/type-test.mjs';

t.setTimeout(120_000);
checkTypes(t, new URL('dashboards.mts', import.meta.url), 45);
