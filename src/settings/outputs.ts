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

const PROBLEMS: Record<keyof Outputs, (path: string) => string | undefined> = {
  callLog: fileProblem,
  pcap: fileProblem,
  // A start makes the folders of these two itself.
  record: folderProblem,
  control: (path) => (['auto', 'off'].includes(path) ? undefined : folderProblem(dirname(path))),
};

/** Refuses every output that a start would fail on, but for those that are `inUse` already. */
export function checkOutputs(outputs: Outputs, inUse?: Outputs): void {
  const problems = (Object.keys(PROBLEMS) as (keyof Outputs)[]).flatMap((key) => {
    const path = outputs[key];
    const problem = path !== undefined && path !== inUse?.[key] && PROBLEMS[key](path);
    return problem ? `${kebab(key)}: ${problem}` : [];
  });
  if (problems.length > 0) throw new UsageError(problems.join('. '));
}
