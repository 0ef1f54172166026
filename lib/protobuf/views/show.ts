// What views share in showing themselves, as JSON and in logs.

/** JSON has no bigint, NaN or Infinity. */
export function toJsonValue(value: unknown): unknown {
  const fits = typeof value === 'number' ? Number.isFinite(value) : typeof value !== 'bigint';
  return fits ? value : String(value);
}

/** Logging a view must not throw, even if its record is malformed. */
export function orFault(show: () => unknown): unknown {
  try {
    return show();
  } catch (error) {
    return `<${(error as Error).message}>`;
  }
}
