// Shows messages as ProtoJSON.
import { type MessageView, toJsonString } from '../../protobuf/index.js';
import { fieldNamed, leafOf } from '../schema/paths.js';
import type { Schema } from '../schema/schema.js';
import type { JsonObject } from '../../vendor/descriptors.js';
import { columnsOf, pick, toCell, valueAt } from './columns.js';
import type { Presenter } from './presenter.js';
import { withFields } from '../schema/row.js';
import type { Steps } from './steps.js';

export function protobufPresenter({ type, registry }: Schema, steps: Steps): Presenter {
  return {
    textOf(_key, record, added) {
      const own = toJsonString(record as MessageView, { defaults: true, registry });
      if (added.length === 0) return own;
      return JSON.stringify({ ...(JSON.parse(own) as JsonObject), ...Object.fromEntries(added) });
    },
    columns: () => [...columnsOf(type), ...columnsOf(withFields(steps.row, steps.added))],
    has: (name) => fieldNamed(steps.row, name) !== undefined,
    pick: (text, paths) => JSON.stringify(pick(JSON.parse(text) as JsonObject, paths)),
    cells(text, paths) {
      const object = JSON.parse(text) as JsonObject;
      return paths.map((path) => toCell(valueAt(object, path), leafOf(path)));
    },
  };
}
