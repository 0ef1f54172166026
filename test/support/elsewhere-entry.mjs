import { runInThisContext } from 'node:vm';
import { tools } from './elsewhere.mjs';

const [source, args] = process.argv.slice(2);
const fn = runInThisContext(`'use strict'; (${source})`);
const result = await fn(tools, ...JSON.parse(args));
if (result !== undefined) tools.say(result);
