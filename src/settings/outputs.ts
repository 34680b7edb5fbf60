/** Checks that the call log, capture, transcripts and control socket can be created. */
import { dirname } from 'node:path';
import { UsageError } from '../core/errors.js';
import { fileProblem, folderProblem } from '../io/file-checks.js';
import { kebab } from './option.js';

export interface Outputs {
  callLog: string | undefined;
  pcap: string | undefined;
  record?: string | undefined;
  control: string;
}

const PATH_CHECKS: Record<keyof Outputs, (path: string) => string | undefined> = {
  callLog: fileProblem,
  pcap: fileProblem,
  // Startup creates the folders for `record` and `control` if they are missing.
  record: folderProblem,
  control: (path) => (['auto', 'off'].includes(path) ? undefined : folderProblem(dirname(path))),
};

/**
 * Throws one error that lists every output on which startup would fail. Skips the paths that are
 * already open, which `inUse` gives.
 */
export function checkOutputs(outputs: Outputs, inUse?: Outputs): void {
  const problems = (Object.keys(PATH_CHECKS) as (keyof Outputs)[]).flatMap((key) => {
    const path = outputs[key];
    const problem = path !== undefined && path !== inUse?.[key] && PATH_CHECKS[key](path);
    return problem ? `${kebab(key)}: ${problem}` : [];
  });
  if (problems.length > 0) throw new UsageError(problems.join('. '));
}
