// A copy of some changes, as the addon gives it. Each is decoded when its turn comes.
import { readOwned } from '../../codecs/codec.js';
import { ownedRegion, type Region } from '../../views/memory/scope.js';
import { withKey } from '../read/record-errors.js';
import type { DbState, EntryPart } from '../state/db-state.js';
import { POSITION_SIZE, sequenceAt, textOfTag } from './position.js';

export const enum ChangePart {
  HasKey = 1,
  HasPrevious = 2,
  HasValue = 4,
}

export interface AnyChange {
  type: 'put' | 'delete' | 'clear';
  key: unknown;
  value: unknown;
  previous: unknown;
  position: string;
}

export class ChangeBatch {
  /** The position up to which the log has been read. */
  readonly end: Buffer;
  private readonly region: Region;
  private at = 0;
  /** The last change's tag, as text and as its place in the bytes. */
  private tag = '';
  private tagAt = 0;

  constructor(
    private readonly db: DbState,
    private readonly bytes: Buffer,
  ) {
    this.end = Buffer.from(bytes.subarray(-POSITION_SIZE));
    this.region = ownedRegion(bytes);
  }

  get hasNext(): boolean {
    return this.at < this.bytes.length - POSITION_SIZE;
  }

  take(): AnyChange {
    const { db, bytes } = this;
    const position = this.takePosition();
    const parts = bytes[this.at++];
    const type =
      parts & ChangePart.HasValue ? 'put' : parts & ChangePart.HasKey ? 'delete' : 'clear';
    let key;
    try {
      if (parts & ChangePart.HasKey) key = this.takePart(db.key);
      const previous = parts & ChangePart.HasPrevious ? this.takePart(db.value) : undefined;
      const value = parts & ChangePart.HasValue ? this.takePart(db.value) : undefined;
      return { type, key, value, previous, position };
    } catch (error) {
      // With its position, a watcher can go on after a change that it cannot decode.
      if (Object.isExtensible(error)) Reflect.set(error as object, 'position', position);
      throw withKey(error, key);
    }
  }

  private takePosition(): string {
    const { bytes, at, tagAt } = this;
    const { data } = this.region.memory;
    const isSameTag =
      at > 0 &&
      data.getInt32(at + 8) === data.getInt32(tagAt + 8) &&
      data.getInt32(at + 12) === data.getInt32(tagAt + 12);
    if (!isSameTag) [this.tag, this.tagAt] = [textOfTag(bytes, at), at];
    this.at += POSITION_SIZE;
    return this.tag + sequenceAt(bytes, at);
  }

  private takePart({ codec }: EntryPart): unknown {
    const start = this.at + 4;
    this.at = start + this.region.memory.data.getUint32(this.at, true);
    return readOwned(codec, this.region, start, this.at);
  }
}
