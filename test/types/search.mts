// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { codec, highlights, open } from 'lmview';
import { message } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';

interface Product { title: string; price: number; tags: string[]; reviews: { text: string; stars: number }[]; attributes: Record<string, string> }

const env = open('unused');
const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
const products = env.database('products', { key: codec.uint32, value: codec.jsonOf<Product>() });
const plain = env.database('plain', { value: codec.json });

await cities.createIndex('text', { words: ['name', 'country'] });
await cities.createIndex('name', { fields: ['name'], unique: true, mode: 'insensitive' });
await products.createIndex('text', { words: ['title', 'tags', 'reviews.text', 'attributes.color'] });
await products.createIndex('color', { fields: ['attributes.color'] });
await cities.createIndex('text', { words: ['population'] }); // error: population
await products.createIndex('text', { words: ['reviews.stars'] }); // error: reviews.stars
await products.createIndex('text', { words: ['title'], unique: true }); // error: unique|words

const search = { text: 'red', fields: ['title'], weights: { title: 3 }, prefix: true } as const;
const { entries, total } = await products.find({ search, where: { price: { lt: 5 } }, total: true });
export const numbers: number[] = [total, entries[0].score, ...highlights(entries[0].value.title, search)[0]];
export const selected: number = (await products.find({ search, select: ['price'] })).entries[0].score;
export const scores: number[] = env.read((txn) => Array.from(txn.range(cities, { search: { text: 'a', fields: ['name'] } }), ({ score }) => score));
await products.aggregate({ search, groupBy: ['price'] });
await plain.find({ search: { text: 'red', fields: ['any.path'], match: 'any' } });
export const none = (await products.find({ limit: 1 })).entries[0].score; // error: score
await cities.find({ search: { text: 'a', fields: ['nmae'] } }); // error: nmae
await cities.find({ search: { text: 'a' } }); // error: fields
await cities.find({ search: { text: 'a', fields: ['name'], prefx: true } }); // error: prefx
