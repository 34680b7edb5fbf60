import fc from 'fast-check';

// Fixed, so that a run can be repeated. SEED=n tries other inputs.
fc.configureGlobal({
  seed: Number(process.env.SEED ?? 3573),
  numRuns: Number(process.env.RUNS ?? 300),
});
