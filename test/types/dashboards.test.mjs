import t from 'tap';
import { checkTypes } from '../support/type-test.mjs';

checkTypes(t, new URL('dashboards.mts', import.meta.url), 45);
