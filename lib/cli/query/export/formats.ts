// The formats that keep their columns' types. Each writer is loaded only when it is asked for.
import type { RecordBatch, TimeUnit } from '../../../arrow/types.js';
import { codeOf } from '../../../errors.js';
import type { Export } from '../../../store/for-cli.js';
import { CliError } from '../../command.js';
import { print } from '../../output.js';

type Writer = (batches: AsyncIterable<RecordBatch>) => AsyncIterable<Uint8Array | string>;
type RecordError = Error & { key?: unknown; column?: string };

async function* describeRows(batches: AsyncIterable<RecordBatch>): AsyncGenerator<string> {
  const { toProtoFile } = await import('./proto-file.js');
  for await (const { fields } of batches) {
    yield toProtoFile(fields);
    return;
  }
}

const WRITERS = {
  arrow: async () => (await import('../../../arrow/ipc.js')).toIpcStream,
  parquet: async () => (await import('./parquet.js')).toParquet,
  protobuf: async () => (await import('./protobuf.js')).toMessages,
  proto: () => describeRows,
} satisfies Record<string, () => Writer | Promise<Writer>>;

export type ExportFormat = keyof typeof WRITERS;
export const EXPORT_FORMATS = Object.keys(WRITERS) as ExportFormat[];

export const isExportFormat = (format: string): format is ExportFormat =>
  Object.hasOwn(WRITERS, format);

export function checkNotTerminal(format: ExportFormat): void {
  if (format !== 'proto' && process.stdout.isTTY)
    throw new CliError(
      `--format ${format} is binary. Send it to a file or a program, with > or |, and not to a terminal.`,
    );
}

const isUnfitTime = (error: unknown): boolean =>
  codeOf(error) === 'ERR_OUT_OF_RANGE' && (error as RecordError).column !== undefined;

/** Times are in microseconds unless one is finer. Only going through all of them can tell. */
async function withFittingUnit(start: (unit: TimeUnit) => Export): Promise<Export> {
  const trial = start('us');
  if (!trial.hasTimestamps) return trial;
  try {
    for await (const batch of trial.batches()) if (batch.isLast) break;
  } catch (error) {
    if (isUnfitTime(error)) return start('ns');
    throw error;
  }
  return start('us');
}

/** The store advises programs, in terms of its options and codecs. */
function withOwnAdvice(error: RecordError): Error {
  error.message = isUnfitTime(error)
    ? error.message.replace(
        / that timeUnit .*/s,
        " that fits no unit along with the others: microseconds have no finer fractions, and nanoseconds reach only from 1677 to 2262. --select a Timestamp's seconds and nanos instead.",
      )
    : error.message.replace(
        /(?<= key that Arrow can hold\.).*/s,
        ' Pass the --key-format that the keys have, or hex.',
      );
  return error;
}

export async function printRows(
  format: ExportFormat,
  start: (unit: TimeUnit) => Export,
): Promise<void> {
  try {
    const write: Writer = await WRITERS[format]();
    const rows = await withFittingUnit(start);
    for await (const chunk of write(rows.batches())) await print(chunk);
  } catch (error) {
    throw withOwnAdvice(error as Error);
  }
}

export async function printMessages(messages: Iterable<Uint8Array>): Promise<void> {
  const { delimit } = await import('./protobuf.js');
  for (const chunk of delimit(messages)) await print(chunk);
}
