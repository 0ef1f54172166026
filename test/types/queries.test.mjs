import t from 'tap';
import { checkTypes } from '../support/type-test.mjs';

checkTypes(t, new URL('queries.mts', import.meta.url), 30);
