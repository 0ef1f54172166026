// The options of all commands.

interface TextOption {
  readonly type: 'string';
  readonly value: string;
  readonly help: string;
}

const text = (value: string, help: string): TextOption => ({ type: 'string', value, help });
const repeated = (value: string, help: string): TextOption & { multiple: true } => ({
  ...text(value, help),
  multiple: true,
});
const fields = (help: string): TextOption & { multiple: true } => repeated('FIELDS', help);

export const OPTIONS = {
  db: { type: 'string', value: 'NAME', help: 'a named database, and not the root' },
  json: { type: 'boolean', help: 'print JSON' },
  'key-format': {
    type: 'string',
    value: 'FORMAT',
    help: 'text, hex, uint32, uint64 or tuple, for the keys given and shown',
  },
  format: {
    type: 'string',
    value: 'FORMAT',
    help: 'text (the default), hex, or json for JSON Lines',
  },
  proto: {
    type: 'string',
    value: 'FILE',
    help: "the values' schema: a .proto file, or a descriptor set",
  },
  include: {
    type: 'string',
    short: 'I',
    multiple: true,
    value: 'FOLDER',
    help: 'where to look for --proto and its imports',
  },
  as: text('FORMAT', 'json or protobuf: what the values are, where the database does not tell'),
  compressed: { type: 'boolean', help: 'the values are those of codec.compressed' },
  type: { type: 'string', value: 'NAME', help: 'the message type, with --proto' },
  gt: { type: 'string', value: 'KEY', help: 'only keys after this' },
  gte: { type: 'string', value: 'KEY', help: 'only keys from this on' },
  lt: { type: 'string', value: 'KEY', help: 'only keys before this' },
  lte: { type: 'string', value: 'KEY', help: 'only keys up to this' },
  prefix: { type: 'string', value: 'KEY', help: 'only keys that start with this' },
  reverse: { type: 'boolean', help: 'from the last key to the first' },
  limit: { type: 'string', value: 'N', help: 'at most this many entries' },
  keys: { type: 'boolean', help: 'leave the values out' },
  compact: { type: 'boolean', help: 'leave free pages out' },
  print: { type: 'boolean', help: 'write printable characters as they are, as mdb_dump -p does' },
  'no-overwrite': { type: 'boolean', help: 'keep the entries that exist' },
  'no-subdir': { type: 'boolean', help: 'create PATH as a single file, and not a folder' },
  'no-lock': { type: 'boolean', help: 'use no lock file; only safe while nothing writes' },
  key: fields('the field that is the key, or several for a tuple'),
  'on-duplicate': text('WHICH', 'first or last: the row to keep of two with one key'),
  encoding: text('NAME', "the file's encoding, such as windows-1250 or shift_jis"),
  delimiter: text('CHAR', 'what lies between cells'),
  quote: text('KIND', 'double, backslash if \\" is a quote within quotes, or none'),
  'zero-key': {
    type: 'boolean',
    help: 'take a JSON row that lacks its key field as having 0 there',
  },
  decimal: repeated('[COLUMN=]MARK', 'point or comma: the mark before decimals'),
  'list-separator': repeated('[COLUMN=]TEXT', 'what lies between the items of a list in a cell'),
  'first-line': text('N', "the line of a table's header, or with --columns of its first row"),
  guarded: { type: 'boolean', help: "take off the ' that query's CSV puts before a formula" },
  merge: { type: 'boolean', help: 'in records that exist, change only the fields that a row has' },
  'date-order': text('ORDER', 'dmy or mdy, for dates such as 01/02/2024'),
  columns: fields('the columns of a file that has no header; leave one empty to skip it'),
  text: fields('columns to infer as text, whatever their cells look like'),
  rows: text(
    'PATH',
    'the array of rows in a JSON document; or messages or entries, for what each row is',
  ),
  'skip-unknown': { type: 'boolean', help: 'leave out columns and properties that are no field' },
  'short-rows': { type: 'boolean', help: 'take the cells that a row lacks at its end as empty' },
  join: repeated('NAME=DB:FIELDS', 'name the record of DB whose key these fields are'),
  unnest: text('FIELD', 'total over the items of this list or map'),
  compute: repeated('NAME=CEL', 'name a computed value, to use as a field'),
  where: text('CEL', 'only records for which this holds'),
  search: text('TEXT', 'only records that have these words, the best first'),
  words: fields(
    'the fields to search, each as FIELD or FIELD:WEIGHT; by default those of the word index',
  ),
  match: text('WHICH', 'all (the default) or any of the words'),
  'word-prefix': { type: 'boolean', help: 'the last word may be the start of a word' },
  'order-by': fields('sort by these, each as FIELD or FIELD:desc'),
  select: fields('show only these'),
  count: { type: 'boolean', help: 'the number of records' },
  'group-by': fields('totals for each value of these'),
  sum: fields('their sums'),
  avg: fields('their means'),
  min: fields('their least values'),
  max: fields('their greatest values'),
  'count-distinct': fields('how many different values they have'),
  percentile: repeated('FIELD:N,N', 'its percentiles, such as total:50,95'),
  having: text('CEL', 'only groups for which this holds'),
  offset: text('N', 'skip this many first'),
  'max-memory': text('SIZE', 'the most memory for groups and sorts, such as 500M'),
  explain: { type: 'boolean', help: 'say how it would run, and do not run it' },
  after: text('POSITION', 'start after the change that has this position, and not from now'),
  fields: fields('the fields to index, in order'),
  unique: { type: 'boolean', help: 'refuse two records with the same values' },
  'ignore-case': { type: 'boolean', help: 'count text as the same whatever its case' },
} as const;

export type OptionName = keyof typeof OPTIONS;

export type Options = {
  [Name in OptionName]?: (typeof OPTIONS)[Name] extends { multiple: true }
    ? string[]
    : (typeof OPTIONS)[Name]['type'] extends 'string'
      ? string
      : boolean;
};
