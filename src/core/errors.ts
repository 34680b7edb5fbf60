/** The codes by which a program can distinguish failures. They are public: see docs/library.md. */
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

/** A failure that the user can act on. Its message gives the cause and the fix on one line. */
export class Failure extends Error {
  readonly exitCode: number = 1;
  readonly code: ErrorCode;

  constructor(message: string, options: { code?: ErrorCode; cause?: unknown } = {}) {
    super(message, options);
    this.code = options.code ?? 'failed';
  }
}

/** An invalid option, config file or input file. */
export class UsageError extends Failure {
  override readonly exitCode = 2;
  override readonly code = 'usage';
}

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** Returns the errno name of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error ? String(error.code) : undefined;

/** Runs `parse`, and prefixes the message of any UsageError with the location of the input. */
export function withErrorLocation<T>(location: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${location}: ${error.message}`) : error;
  }
}
