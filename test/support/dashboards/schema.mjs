// The fixed schema of the dashboard tests, described as random-schemas.mjs describes its own.
// A field's `spread` says how random-values.mjs draws its values.
import { declare, ENUM, loadSchemas } from '../random-schemas.mjs';

/** Each field is `[type, spread, options]`, where the type is a name or a message. */
function messageOf(name, fields) {
  const describe = ([name, [type, spread, options]], i) => ({
    name,
    number: i + 1,
    label: options?.key ? 'map' : 'single',
    spread,
    ...(typeof type === 'string' ? { type } : { type: 'message', message: type }),
    ...options,
  });
  return { name, fields: Object.entries(fields).map(describe) };
}

const [OPTIONAL, ONEOF, LIST] = ['optional', 'oneof', 'list'].map((label) => ({ label }));

const LINE = messageOf('Line', {
  product: ['uint64', 'few'],
  quantity: ['sint32', 'few'],
  price: ['double', 'many', OPTIONAL],
  notes: ['string', 'few', LIST],
});
const PLACE = messageOf('Place', { height: ['float', 'wide'], zone: ['int32', 'few', OPTIONAL] });
const ADDRESS = messageOf('Address', {
  city: ['string', 'few'],
  since: ['timestamp', 'time'],
  place: [PLACE],
  gifts: [LINE, undefined, LIST],
});

/** The records that queries join. */
export const PARTY = messageOf('Party', {
  name: ['string', 'wide'],
  country: ['string', 'few'],
  parent: ['uint32', 'few', OPTIONAL],
  credit: ['int64', 'wide'],
  rate: ['double', 'many'],
  hobbies: ['string', 'few', LIST],
  address: [ADDRESS],
});

/** The records that queries scan. */
export const ORDER = messageOf('Order', {
  id: ['uint32', 'rising'],
  customerId: ['uint32', 'few', OPTIONAL],
  status: ['enum', 'few'],
  paid: ['bool', 'few'],
  gift: ['bool', 'few', OPTIONAL],
  level: ['int32', 'few'],
  version: ['int32', 'constant'],
  delta: ['sint32', 'many'],
  balance: ['sfixed32', 'wide'],
  checksum: ['fixed32', 'wide'],
  serial: ['int64', 'offset'],
  long: ['int64', 'wide'],
  cents: ['sint64', 'many', OPTIONAL],
  spike: ['sfixed64', 'spiky'],
  unsigned: ['uint64', 'wide'],
  views: ['fixed64', 'spiky'],
  total: ['double', 'many'],
  real: ['double', 'wide', OPTIONAL],
  score: ['double', 'spiky'],
  weight: ['float', 'few'],
  country: ['string', 'few'],
  email: ['string', 'many'],
  text: ['string', 'wide', OPTIONAL],
  token: ['bytes', 'few'],
  raw: ['bytes', 'wide', OPTIONAL],
  createdAt: ['timestamp', 'rising'],
  shippedAt: ['timestamp', 'time'],
  timeText: ['string', 'time'],
  millis: ['int64', 'time'],
  seconds: ['double', 'time', OPTIONAL],
  card: ['string', 'few', ONEOF],
  voucher: ['uint32', 'many', ONEOF],
  address: [ADDRESS],
  lines: [LINE, undefined, LIST],
  tags: ['string', 'few', LIST],
  sizes: ['sint32', 'few', LIST],
  readings: ['double', 'wide', LIST],
  visits: ['timestamp', 'time', LIST],
  attributes: ['string', 'few', { key: 'string' }],
  counters: ['int64', 'spiky', { key: 'string' }],
  slots: [LINE, undefined, { key: 'int32' }],
});

/** The keys that maps have, by their type. */
export const MAP_KEYS = { string: ['color', 'a.b', 'é'], int32: [0, -5] };

function declareMessage({ name, fields }) {
  const lines = (inOneof) =>
    fields
      .filter(({ label }) => (label === 'oneof') === inOneof)
      .map((field) => declare(field, false))
      .join('\n');
  return `message ${name} { ${lines(false)} ${lines(true) && `oneof choice { ${lines(true)} }`} }`;
}

const fileOf = (name, description) => ({
  name,
  description,
  text: `syntax = "proto3"; package ${name}; import "google/protobuf/timestamp.proto";
    enum Kind { ${Object.entries(ENUM)
      .map(([value, number]) => `${value} = ${number};`)
      .join(' ')} }
    ${[LINE, PLACE, ADDRESS, description].map(declareMessage).join('\n')}`,
});

/** Each as `[protobuf-es, protobufjs]`. */
export const [ORDER_SCHEMAS, PARTY_SCHEMAS] = loadSchemas([
  fileOf('orders', ORDER),
  fileOf('parties', PARTY),
]).map(({ libraries }) => libraries);

/** The tables that a query can join: the form of the key, and the value as a field. */
export const TABLES = {
  orders: { key: 'uint32', value: { type: 'message', message: ORDER } },
  customers: { key: 'uint32', value: { type: 'message', message: PARTY } },
  products: { key: 'uint64', value: { type: 'message', message: PARTY } },
  branches: { key: 'tuple', value: { type: 'message', message: PARTY } },
  labels: { key: 'string', value: { type: 'string', spread: 'few' } },
};

export const isMany = ({ label }) => label === 'list' || label === 'map';
export const isReal = ({ type }) => type === 'float' || type === 'double';
export const isNumber = (field) => isReal(field) || /\d$/.test(field.type);

/** One item of a list, or one entry of a map, as a field. */
export function itemOf({ key, ...field }) {
  const item = { ...field, label: 'single' };
  if (!key) return item;
  const fields = [
    { name: 'key', number: 1, label: 'single', type: key, spread: 'key' },
    { ...item, name: 'value', number: 2 },
  ];
  return { label: 'single', type: 'message', message: { fields } };
}
