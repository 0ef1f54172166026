// The settings of a stream that an operator may have chosen, and what they mean for a log.
import { LmviewError } from '../../errors.js';
import type { JetStream } from './peers.js';
import { warn } from './refusals.js';

/** With those that only later servers have. */
type Config = JetStream.StreamConfig & { allow_msg_counter?: boolean; persist_mode?: string };

/** Each gives the setting and its effect, if the stream has it. */
type Rule = (config: Config) => string | false | undefined;

const dropsOld = ({ discard }: Config): boolean => discard === 'old';

const UNWORKABLE: Rule[] = [
  ({ retention }) =>
    retention !== 'limits' &&
    `retention "${retention}", which deletes messages before every replica has them. Use "limits"`,
  ({ no_ack }) => no_ack && 'no_ack, so that no write is confirmed',
  ({ first_seq }) => first_seq > 1 && `first_seq ${first_seq}, but a log starts at 1`,
  ({ allow_msg_counter }) => allow_msg_counter && 'allow_msg_counter, which takes only numbers',
];

const UNSAFE: Rule[] = [
  ({ max_age }) => max_age > 0 && 'max_age, which drops old messages',
  (config) =>
    config.max_msgs > 0 &&
    dropsOld(config) &&
    'max_msgs with discard "old", which drops old messages',
  (config) =>
    config.max_bytes > 0 &&
    dropsOld(config) &&
    'max_bytes with discard "old", which drops old messages',
  ({ max_msgs_per_subject, discard_new_per_subject }) =>
    max_msgs_per_subject > 0 &&
    !discard_new_per_subject &&
    'max_msgs_per_subject, which drops old messages',
  ({ storage }) => storage === 'memory' && 'storage "memory", which a restart empties',
  ({ persist_mode }) =>
    persist_mode === 'async' &&
    'persist_mode "async", which confirms a message before it is written',
];

const findingsOf = (rules: Rule[], config: Config): string[] =>
  rules.flatMap((rule) => rule(config) || []);

export class SettingsCheck {
  private readonly warned = new Set<string>();

  /**
   * Throws for a setting that cannot work, and warns once of each that can lose data.
   *
   * @param copies How many the user has asked for.
   */
  check(config: Config, copies = 1): void {
    const subject = `The stream "${config.name}" has`;
    const faults = findingsOf(UNWORKABLE, config);
    if (faults.length > 0)
      throw new LmviewError('ERR_LOG_REFUSED', `${subject} ${faults.join('; and ')}.`);
    const isShort: Rule = ({ num_replicas }) =>
      num_replicas < copies &&
      `num_replicas ${num_replicas}, and not the ${copies} copies asked for`;
    for (const risk of findingsOf([...UNSAFE, isShort], config)) {
      const message = `${subject} ${risk}. Acknowledged writes can be lost.`;
      if (!this.warned.has(message)) warn('ERR_LOG_UNSAFE', message);
      this.warned.add(message);
    }
  }
}

/** Whether a stream's subject, which may have wildcards, covers a plain one. */
export function covers(pattern: string, subject: string): boolean {
  const [wanted, tokens] = [pattern.split('.'), subject.split('.')];
  const fits = wanted.every(
    (token, i) => i < tokens.length && ['*', '>', tokens[i]].includes(token),
  );
  return fits && (wanted.length === tokens.length || wanted.at(-1) === '>');
}
