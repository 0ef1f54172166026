// Node's own timers, taken before a test library can replace them. One that ran all its fake timers
// would never get to the end of ours.
import timers from 'node:timers';

export const { setTimeout: setTimer, clearTimeout: clearTimer } = timers;
