import t from 'tap';
import { checkTypes } from '../support/type-test.mjs';

checkTypes(t, new URL('lifetimes.mts', import.meta.url), 41);
