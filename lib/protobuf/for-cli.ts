// What the command line needs beside `message()`. It is not public API.
export { useProtobufEs } from './adapters/protobuf-es.js';
