import { relative, sep } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { faultOf, faultOfPackage, resolve, ROOT } from './scripts/layers.mjs';

/** Imports run one way, and never in a circle. */
const layers = {
  create(context) {
    const file = relative(ROOT, context.filename).replaceAll(sep, '/');
    const check = ({ source, importKind }) => {
      const name = source?.value;
      if (typeof name !== 'string') return;
      const message = name.startsWith('.')
        ? faultOf(file, resolve(file, name), importKind === 'type')
        : faultOfPackage(file, name);
      if (message) context.report({ node: source, message });
    };
    return {
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check,
      TSImportType: check,
    };
  },
};

export default defineConfig(
  { ignores: ['.cache', 'build', 'deps/lmdb', 'deps/lz4', 'dist', 'gen'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'prefer-const': 'error' },
  },
  {
    files: ['lib/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { lmview: { rules: { layers } } },
    rules: {
      'lmview/layers': 'error',
      'max-lines': ['error', 400],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // The enums are bit sets and buffer offsets, which meet plain numbers by design.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
    },
  },
  {
    files: ['test/**/*.mts'],
    extends: [ts.configs.recommended],
  },
);
