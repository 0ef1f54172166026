// The query command's computed values, joins, unnest and queries on groups.
import { join } from 'node:path';
import { codec, open } from 'lmview';
import t from 'tap';
import { tempFolder } from '../support/index.mjs';
import { folderWith, lmview } from '../support/towns.mjs';

const PROTO = join(
  folderWith({
    'shop.proto': `syntax = "proto3";
      import "google/protobuf/timestamp.proto";
      enum Status { NEW = 0; PAID = 1; }
      message Line { string product_id = 1; int32 quantity = 2; int64 price = 3; }
      message Order {
        uint32 id = 1; uint32 customer_id = 2; Status status = 3; google.protobuf.Timestamp created_at = 4;
        repeated Line lines = 5; repeated string tags = 6; map<string, string> attrs = 7;
        double total = 8; optional int32 discount = 9; int64 seen = 10;
      }
      message Customer { uint32 id = 1; string full_name = 2; string country = 3; int32 zone = 4; }
      message Product { string id = 1; string category = 2; }
      message Rate { string country = 1; int32 zone = 2; int64 fee = 3; }`,
  }),
  'shop.proto',
);
const line = (productId, quantity, price) => ({ productId, quantity, price });
const path = join(tempFolder(), 'data');
function fill(db, type, key, rows, ...flags) {
  const args = ['import', path, '--db', db, '--proto', PROTO, '--type', type, '--key', key];
  t.equal(lmview([...args, ...flags], JSON.stringify(rows)), '');
}

fill('orders', 'Order', 'id', [
  {
    id: 1,
    customerId: 1,
    status: 'PAID',
    createdAt: '2024-03-30T23:30:00Z',
    total: 10,
    seen: 7200,
    lines: [line('tea', 2, 3), line('cup', 1, 4)],
    tags: ['a', 'b'],
    attrs: { color: 'red', 'a.b': 'dot' },
  },
  {
    id: 2,
    customerId: 2,
    status: 'PAID',
    createdAt: '2024-03-31T12:00:00Z',
    total: 30,
    discount: 5,
    lines: [line('tea', 10, 3)],
    tags: ['b'],
    attrs: { color: 'blue' },
  },
  {
    id: 3,
    customerId: 1,
    createdAt: '2024-04-01T12:00:00Z',
    total: 20,
    lines: [line('gone', 1, 20)],
  },
  { id: 4, customerId: 9, total: 0 },
]);
fill(
  'customers',
  'Customer',
  'id',
  [
    { id: 1, fullName: 'Émile', country: 'FR', zone: 1 },
    { id: 2, fullName: 'Zoe', country: 'AT', zone: 2 },
  ],
  '--compressed',
);
fill('products', 'Product', 'id', [
  { id: 'tea', category: 'drink' },
  { id: 'cup', category: 'ware' },
]);
fill('rates', 'Rate', 'country,zone', [{ country: 'AT', zone: 2, fee: 7 }]);

/** Flags as in a shell: apart at spaces, except within single quotes. */
const query = (flags, db = 'orders') =>
  lmview([
    'query',
    path,
    '--db',
    db,
    ...flags.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", '')),
  ]);

function gives(t, cases) {
  for (const [flags, rows] of cases)
    t.equal(query(`${flags} --format csv`).trim().replaceAll('\n', ' | '), rows, flags);
}

const CUSTOMER = '--join customer=customers:customer_id';
const REVENUE = "--unnest lines --compute 'revenue=lines.quantity * lines.price'";

t.test('--compute', async (t) => {
  const cases = {
    '-(total - coalesce(discount, 0)) / 2 + id % 2': '-4 | -12.5',
    'bucket(total, 20) + size(lines) + byteLength(attrs["color"])': '5 | 25',
    'status == PAID && "a" in tags ? attrs.color : "none"': 'red | none',
    'bucket(id, 2.0) + id * 1.0 * 9007199254740991 * 4': '36028797018963964 | 72057594037927930',
    'has(discount)': 'false | true',
    'total > 10 ? 9007199254740993 : null': '"" | 9007199254740993',
    'truncate(created_at, "day", "Europe/Berlin")': '2024-03-30T23:00:00Z | 2024-03-30T23:00:00Z',
    'part(timestamp(seen), "hour") + part(timestampMillis(seen), "year")': '1972 | 1970',
    'fold(customer.full_name)': 'emile | zoe',
  };
  gives(
    t,
    Object.entries(cases).map(([cel, rows]) => [
      `${CUSTOMER} --compute 'x=${cel}' --select x --limit 2`,
      `x | ${rows}`,
    ]),
  );
  gives(t, [
    [
      "--compute a=total*2 --compute b=a+1 --where 'b > 21' --order-by b --select key,b",
      'key,b | 3,41 | 2,61',
    ],
    [
      `--compute 'd=truncate(created_at, "month")' --where 'd >= "2024-04-01T00:00:00Z"' --select id`,
      'id | 3',
    ],
  ]);
  t.match(query('--compute x=seen+1 --limit 1'), /^{"key":1,"value":{"id":1,.*,"x":"7201"}}\n$/);
});

t.test('--join', async (t) => {
  gives(t, [
    [
      `${CUSTOMER} --select id,customer.full_name --order-by customer.country,id:desc`,
      'id,customer.full_name | 4, | 2,Zoe | 3,Émile | 1,Émile',
    ],
    [
      `${CUSTOMER} --where 'customer == null || customer.country == "AT"' --select id`,
      'id | 2 | 4',
    ],
    [
      `${CUSTOMER} --join rate=rates:customer.country,customer.zone --sum rate.fee`,
      'count,sum_rate.fee | 4,7',
    ],
    ['--compute n=id+1 --join next=orders:n --select next.total --limit 2', 'next.total | 30 | 20'],
  ]);
  t.equal(
    query(`${CUSTOMER} --select id,customer --gte 3`),
    '{"key":3,"value":{"id":3,"customer":{"id":1,"fullName":"Émile","country":"FR","zone":1}}}\n' +
      '{"key":4,"value":{"id":4,"customer":null}}\n',
  );
  t.match(query(`${CUSTOMER} --format csv`), /^id,.*,seen,customer.id,customer.full_name,/);
});

t.test('paths into maps, and --offset', async (t) => {
  gives(t, [
    [
      '--select attrs.color,attrs.a\\.b --order-by attrs.color --offset 2',
      'attrs.color,attrs.a.b | blue, | red,dot',
    ],
    ['--group-by attrs.color', 'attrs.color,count | ,2 | blue,1 | red,1'],
    ['--count --offset 3', 'count | 1'],
  ]);
});

t.test('--unnest', async (t) => {
  gives(t, [
    [
      `${REVENUE} --join product=products:lines.product_id --group-by product.category --sum revenue`,
      'product.category,count,sum_revenue | ,1,20 | drink,2,36 | ware,1,4',
    ],
    [
      `${REVENUE} --where 'revenue > 4 && lines.exists(l, l.product_id == "cup")' --sum revenue`,
      'count,sum_revenue | 1,6',
    ],
    [
      "--unnest lines --compute 'big=lines.price > 3' --group-by big",
      'big,count | false,2 | true,2',
    ],
    ["--unnest 'lines.filter(l, l.price > 3)' --sum lines.price", 'count,sum_lines.price | 2,24'],
    [`--unnest 'tags.filter(t, t != "a")' --group-by tags`, 'tags,count | b,2'],
    [
      `--unnest 'attrs.filter(e, e.key == "color")' --group-by attrs.value`,
      'attrs.value,count | blue,1 | red,1',
    ],
  ]);
  t.equal(query('--unnest tags --count'), '3\n');
});

t.test('groups', async (t) => {
  const by = '--group-by customer_id';
  gives(t, [
    [`${by} --reverse --limit 2`, 'customer_id,count | 9,1 | 2,1'],
    [`${by} --order-by count`, 'customer_id,count | 2,1 | 9,1 | 1,2'],
    [`${by} --order-by count --reverse`, 'customer_id,count | 1,2 | 9,1 | 2,1'],
    [`${by} --order-by count:desc --offset 1 --limit 1`, 'customer_id,count | 2,1'],
    [`${by} --limit 0`, 'customer_id,count'],
    [
      `${by} --sum total --having 'sum(total) > 0 && count < 2 || customer_id == 9'`,
      'customer_id,count,sum_total | 2,1,30 | 9,1,0',
    ],
    [
      `${by} --percentile total:0,12.5 --having 'percentile(total, 12.5) > 1' --order-by p0_total:desc`,
      'customer_id,count,p0_total,p12.5_total | 2,1,30,30 | 1,2,10,11.25',
    ],
    [
      "--group-by status --count-distinct customer_id --having 'status == PAID && count_distinct_customer_id == 2'",
      'status,count,count_distinct_customer_id | PAID,2,2',
    ],
  ]);
  t.equal(
    query('--count-distinct customer_id --percentile total:50 --percentile total:100'),
    '{"count":4,"countDistinct":{"customerId":3},"percentile":{"total":[15,30]}}\n',
  );
});

t.test('has() in --having is false for a null column', async (t) => {
  gives(t, [
    [
      `${CUSTOMER} --group-by customer.country --having has(customer.country)`,
      'customer.country,count | AT,1 | FR,2',
    ],
    ['--group-by attrs.color --having has(attrs.color)', 'attrs.color,count | blue,1 | red,1'],
    ['--group-by id --avg discount --having has(avg_discount)', 'id,count,avg_discount | 2,1,5'],
  ]);
});

t.test("an error shows a record's key as it is typed", async (t) => {
  for (const flags of ['--sum x', '--select x'])
    t.match(
      query(`--compute x=seen*9223372036854775807 ${flags}`),
      /^exit 1: .* for key 1 of database 'orders'/,
    );
});

t.test('--explain and --max-memory', async (t) => {
  const text = query(`${REVENUE} ${CUSTOMER} --group-by customer.country --sum revenue --explain`);
  for (const step of [/lines/, /customer/, /revenue/, /group/i]) t.match(text, step);
  t.match(query('--group-by id --max-memory 1'), /^exit 1: .*ERR_QUERY_LIMIT/);
  t.equal(query('--count --max-memory 1.5GiB'), '4\n');
});

t.test('duplicates keep their own computed values', async (t) => {
  const env = open(path);
  const db = env.database('many', { key: codec.string, value: codec.bytes, dupSort: true });
  for (const id of [1, 2]) await db.put('k', Uint8Array.of(8, id));
  await env.close();
  const flags = `--proto ${PROTO} --type Customer --compute x=id*2 --select id,x --format csv`;
  t.equal(query(flags, 'many'), 'id,x\n1,2\n2,4\n');
  t.match(query('--join m=many:id'), /^exit 2: .*many has no stored schema/);
});

t.test('wrong usage', async (t) => {
  for (const [flags, error] of [
    ['--compute total*2', /takes NAME=CEL/],
    ['--compute total=1', /the name total is taken/],
    ['--compute x=1+totl', /--compute x, column 3: Order has no field "totl"/],
    ['--compute x=sqrt(total)', /There is no sqrt/],
    ['--compute x=lines.price', /pass --unnest/],
    ['--compute x=attrs.color+1', /attrs\.color|compute/],
    [`--compute 'x=part(seen, "hour")'`, /timestampMillis/],
    [`--compute 'x=part(created_at, "hour", "Mars")'`, /timeZone/],
    ['--join customers', /takes NAME=DB:FIELDS/],
    ['--unnest total --count', /takes a list or a map/],
    ['--unnest lines', /goes with totals/],
    ['--having count>1', /needs --group-by/],
    ['--group-by id --having sum(total)>1', /--having, column \d: Expected one of id, count/],
    ['--percentile total:101', /from 0 to 100/],
    ['--offset x', /whole number/],
    ['--max-memory lots', /such as 500M/],
  ])
    t.match(query(flags), new RegExp(`^exit 2: .*(${error.source})`), flags);
});
