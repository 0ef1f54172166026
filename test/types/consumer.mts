// What a first program uses. scripts/check-types.sh compiles it, and our declarations, with the
// oldest and the newest TypeScript.
import { codec, open, TextSet } from 'lmview';
import { message, toJsonString, toObject } from 'lmview/protobuf';

interface Town { name: string; population: number; tags: string[] }

const env = open('unused');
const towns = env.database('towns', { key: codec.uint32, value: message<Town>({ fieldsArray: [] }, { defaults: true }) });

export const copy: Buffer | undefined = env.database('files').get('a');
export const load = <T,>(parse: (text: string) => T): T => env.read((txn) => parse(String(txn.get(towns, 1)?.name)));
export const found: Town[] = env.read((txn) => {
  const tags = new TextSet();
  for (const { value } of txn.range(towns, { where: { population: { gt: 5 } } })) for (const tag of value.tags) tags.add(tag);
  const [first] = txn.values(towns, { orderBy: { name: 'asc' } });
  return [toObject(first), ...Array.from(txn.values(towns), toObject)];
});
export const sum: number = (await towns.aggregate({ sum: ['population'] })).sum.population;

// @ts-expect-error A view cannot leave its transaction.
env.read((txn) => txn.get(towns, 1));
// @ts-expect-error There is no such field.
await towns.find({ where: { people: 1 } });

const town = message<Town>({ fieldsArray: [] });
export const served: string[] = (await towns.find({})).entries.map(({ value }) => toJsonString(value, codec.compressed(town), { defaults: true }));
// @ts-expect-error An owned value needs its codec.
toJsonString(found[0]);
// @ts-expect-error The record may be missing.
toJsonString(towns.get(1), town);
// @ts-expect-error The codec is not one of messages.
toJsonString('text', codec.string);
