/** What a program can tell failures apart by. They are public: see docs/library.md. */
export type ErrorCode =
  | 'usage'
  | 'device'
  | 'listen'
  | 'unknown-host'
  | 'file'
  | 'missing-program'
  | 'no-such-line'
  | 'line-state'
  | 'step-failed'
  | 'timeout'
  | 'stopped'
  | 'failed';

/** A failure that the user can act on. Its message names the cause and the cure on one line. */
export class Failure extends Error {
  readonly exitCode: number = 1;
  readonly code: ErrorCode;

  constructor(message: string, options: { code?: ErrorCode; cause?: unknown } = {}) {
    super(message, options);
    this.code = options.code ?? 'failed';
  }
}

/** A wrong option, config or input file. */
export class UsageError extends Failure {
  override readonly exitCode = 2;
  override readonly code = 'usage';
}

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** The errno name of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error ? String(error.code) : undefined;

/** Runs `parse`, and puts the place of the input in front of any complaint about it. */
export function within<T>(place: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${place}: ${error.message}`) : error;
  }
}
