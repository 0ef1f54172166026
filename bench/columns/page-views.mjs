// A generated log of page views, with 100 fields. It is seeded, and made one row at a time.
import { sized } from '../data.mjs';

export const VIEWS = sized(1_000_000);

/** The views are of 30 days, in the order of their time. */
export const START = Date.parse('2024-06-01T00:00Z') / 1000;
const SPAN = 30 * 86_400;

/** MurmurHash3's finaliser, which gives different numbers for different numbers. */
function mix(number) {
  number = Math.imul(number ^ (number >>> 16), 0x85ebca6b);
  number = Math.imul(number ^ (number >>> 13), 0xc2b2ae35);
  return (number ^ (number >>> 16)) >>> 0;
}

const SYLLABLES = 'ka lo mi ren tus ba vel or shi pa den gru fi zo nat el'.split(' ');
const WORDS = [
  ...'news shop garden recipe weather München video map café hotel'.split(' '),
  ...Array.from({ length: 4086 }, (_, i) =>
    [0, 4, 8].map((shift) => SYLLABLES[(i >> shift) & 15]).join(''),
  ),
];

// A text or an id is a function of its rank, so that no table of them is kept.
const word = (rank, place) =>
  WORDS[Math.floor((mix(rank * 8 + place) / 2 ** 32) ** 3 * WORDS.length)];
const phrase = (rank) => `${word(rank, 1)} ${word(rank, 2)}${rank % 3 ? '' : ` ${word(rank, 3)}`}`;
const title = (rank) => `${phrase(rank)} ${word(rank, 4)} - ${word(rank, 5)} ${word(rank, 6)}`;
const url = (rank) =>
  `https://www.${word(rank % 5000, 0)}.example/${word(rank, 1)}/${word(rank, 2)}?id=${mix(rank)}`;
export const longId = (rank) => (BigInt(mix(rank + 1)) << 32n) | BigInt(mix(~rank));

let state = 0;
const random = () => mix((state = (state + 0x9e3779b9) | 0)) / 2 ** 32;
const below = (limit) => Math.floor(random() * limit);

/** Low numbers are the common ones, but the tail is long. */
function skewed(limit) {
  const fraction = random();
  const square = fraction * fraction;
  return Math.floor(square * square * limit);
}

const pick = (choices) => () => choices[skewed(choices.length)];
const sometimes = (share, make, otherwise) => () => (random() < share ? make() : otherwise);
const numbered = (prefix, count, type, makerOf) =>
  Array.from({ length: count }, (_, i) => [`${prefix}${i + 1}`, type, makerOf(i)]);

/** Each field's name, its Protobuf type, and a function of the row that gives its value. */
export const FIELDS = [
  ['viewedAt', 'Timestamp', (row) => START + Math.floor(((row + random()) / VIEWS) * SPAN)],
  ['viewId', 'uint64', (row) => longId(VIEWS + row)],
  ['userId', 'uint64', () => longId(skewed(VIEWS / 3))],
  ['address', 'fixed32', () => mix(skewed(VIEWS / 4))],
  ['siteId', 'uint32', () => skewed(5000)],
  ['regionId', 'uint32', () => skewed(2000)],
  ['campaignId', 'uint32', sometimes(0.03, () => 1 + skewed(40), 0)],
  ['engineId', 'uint32', () => skewed(30)],
  ['screenWidth', 'uint32', pick([1920, 390, 1366, 412, 1536, 360, 1440, 2560, 768, 3840])],
  ['screenHeight', 'uint32', pick([1080, 844, 768, 915, 864, 800, 900, 1440, 1024, 2160])],
  ['utcOffset', 'sint32', () => 60 * (below(24) - 11)],
  ['status', 'uint32', sometimes(0.05, pick([304, 404, 302, 500, 503]), 200)],
  ['loadMs', 'uint32', () => 20 + below(200) + skewed(30_000)],
  ['bytesSent', 'uint32', () => 500 + skewed(8_000_000)],
  ['isMobile', 'bool', () => random() < 0.4],
  ['isReload', 'bool', () => random() < 0.1],
  ['url', 'string', () => url(skewed(VIEWS / 2))],
  ['referrer', 'string', sometimes(0.7, () => url(skewed(VIEWS)), '')],
  ['title', 'string', () => title(skewed(VIEWS / 4))],
  ['searchPhrase', 'string', sometimes(0.15, () => phrase(skewed(VIEWS / 2)), '')],
  ['phoneModel', 'string', sometimes(0.06, () => word(skewed(150), 7), '')],
  ['browser', 'string', pick('Chrome Safari Edge Firefox Samsung Opera Brave'.split(' '))],
  ['language', 'string', pick('en de es fr pt ja it nl pl tr ko sv'.split(' '))],
  ['revenue', 'double', sometimes(0.05, () => skewed(50_000) / 100, 0)],
  ['scrollDepth', 'double', () => below(1001) / 10],
  ['latitude', 'double', () => 180 * random() - 90],
  ['longitude', 'double', () => 360 * random() - 180],
  ...numbered('flag', 18, 'bool', (i) => () => random() < 0.5 / (i + 1)),
  ...numbered('code', 20, 'uint32', (i) => () => skewed(3 + 12 * i)),
  ...numbered('timing', 12, 'sint32', (i) => sometimes(0.4, () => skewed(500 << i), -1)),
  ...numbered('counter', 8, 'uint32', (i) => sometimes(0.2, () => below(2 ** (10 + 3 * i)), 0)),
  ...numbered('hash', 3, 'uint64', () => sometimes(0.1, () => longId(skewed(VIEWS)), 0n)),
  ...numbered('label', 12, 'string', (i) => sometimes(0.02, () => phrase(skewed(10 << i)), '')),
];

/** Each view as [id, cells], with its time in seconds. The array of cells is used again. */
export function* pageViews() {
  state = 0;
  const makers = FIELDS.map(([, , make]) => make);
  const cells = [];
  for (let row = 0; row < VIEWS; row++) {
    for (let i = 0; i < makers.length; i++) cells[i] = makers[i](row);
    yield [row, cells];
  }
}
