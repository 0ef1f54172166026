// A schema in buf's layout, a few towns, and the command line on them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cli, tempFolder } from './index.mjs';

export function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const PROTO_FOLDER = folderWith({
  'geo/point.proto':
    'syntax = "proto3"; package geo; message Point { double lat = 1; float lon = 2; }',
  'geo/town.proto': `syntax = "proto3";
    package geo;
    import "geo/point.proto";
    import "google/protobuf/descriptor.proto";
    import "google/protobuf/timestamp.proto";
    extend google.protobuf.FieldOptions { string unit = 50000; }
    enum Kind { KIND_UNSPECIFIED = 0; KIND_CITY = 1; KIND_MARKET_TOWN = 2; }
    message Town {
      uint32 id = 1; string town_name = 2; string country = 3; int64 population = 4 [(unit) = "people"];
      Point at = 5; bool capital = 6; google.protobuf.Timestamp counted = 7; Kind kind = 8;
      repeated string tags = 9; map<string, int32> ranks = 10; optional int32 height = 11; repeated Point stops = 12;
    }`,
});

export const SCHEMA = ['-I', PROTO_FOLDER, '--proto', 'geo/town.proto', '--type', 'geo.Town'];

export const TOWNS_CSV = `id,town_name,country,population,at.lat,capital,counted,kind
1,Sankt Pölten,AT,55044,48.2,true,2024-01-31,KIND_CITY
2,"Wien, €",AT,1897491,48.208,false,2023-12-01T13:45:00Z,KIND_MARKET_TOWN
3,Ulm,DE,0,,,,
`;

/** What it prints, or its exit code and its error. */
export function lmview(args, input) {
  const { status, stdout, stderr } = cli(args, { input });
  return status === 0 ? stdout : `exit ${status}: ${stderr}`;
}

/** Imports into a new file, and gives its records as JSON Lines, or the error. */
export function imported(input, ...flags) {
  const path = join(tempFolder(), 'data');
  return (
    lmview(['import', path, ...SCHEMA, '--key', 'id', ...flags], input) || lmview(['query', path])
  );
}
