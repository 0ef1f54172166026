import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Imports run one way: cli → store → codecs → views, and protobuf → codecs. */
const layer = (folder, forbidden) => ({
  files: [`lib/${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns: forbidden }] },
});

export default defineConfig(
  { ignores: ['.cache', 'build', 'deps/lmdb', 'dist', 'gen'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'prefer-const': 'error' },
  },
  {
    files: ['lib/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // The enums are bit sets and buffer offsets, which meet plain numbers by design.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
    },
  },
  {
    files: ['test/**/*.mts'],
    extends: [ts.configs.recommended],
  },
  layer('views', ['../codecs/*', '../store/*', '../protobuf/*', '../cli/*', '../index.js']),
  layer('codecs', ['../store/*', '../protobuf/*', '../cli/*', '../index.js']),
  layer('store', ['../protobuf/*', '../cli/*', '../index.js']),
  layer('protobuf', ['../store/*', '../cli/*', '../index.js']),
  layer('cli', ['../views/*', '../codecs/*', '../store/*', '../native.js']),
);
