// A line that ends in "error:" and a pattern must fail to compile with a message that matches it.
// Every other line must compile.
import { Readable } from 'node:stream';
import { type ArrowStream, codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';

const env = open('unused');
const cities = env.database('cities', { key: codec.uint32, value: message(CitySchema) });
const orders = env.database('orders', { value: codec.jsonOf<{ city: number; lines: { price: number }[] }>() });

export const stream: ArrowStream = cities.toArrow();
export const readable: Readable = Readable.from(env.database('bytes').toArrow({ where: { contains: 'a' } }));
for await (const chunk of cities.toArrow({ gte: 1, orderBy: { name: 'asc' }, select: ['name'], timeUnit: 'ns' })) chunk satisfies Uint8Array;
cities.toArrow({ groupBy: ['country'], sum: ['population'], groups: { orderBy: { 'sum.population': 'desc' } }, signal: AbortSignal.abort() });
orders.toArrow({ unnest: 'lines', join: { town: { from: cities, on: 'city' } }, compute: { twice: { multiply: ['lines.price', 2] } }, select: ['lines.price', 'town.name', 'twice'] });
cities.toArrow({ select: ['nmae'] }); // error: nmae
cities.toArrow({ where: { population: 'many' } }); // error: string
cities.toArrow({ sum: ['name'] }); // error: name
cities.toArrow({ unnest: 'name' }); // error: not assignable
cities.toArrow({ timeUnit: 's' }); // error: "s"
cities.toArrow({ total: true }); // error: total
