// Module hooks that make "lmview" mean another built checkout.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

let inCheckout;

export function initialize(checkout) {
  inCheckout = createRequire(join(checkout, 'package.json'));
}

export function resolve(specifier, context, next) {
  if (!/^lmview(\/|$)/.test(specifier)) return next(specifier, context);
  return next(pathToFileURL(inCheckout.resolve(specifier)).href, context);
}
