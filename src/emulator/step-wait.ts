/** What the emulator's steps yield and throw. */

/**
 * A pause in a step. With `until`, the step continues once that returns true, and fails with
 * `timeoutMessage` after `ms`. Without `until`, the step continues after `ms`.
 */
export interface StepWait {
  ms: number;
  until?: () => boolean;
  timeoutMessage?: string;
}

export type StepScript = Generator<StepWait, void, void>;

export class StepFailed extends Error {}
