export type Defer = (action: () => void) => void;

/**
 * Runs `start`, which says with `defer` how to undo each thing that it opens.
 * If it fails, all are undone at once. Otherwise it undoes them itself, through `release`.
 */
export async function withCleanup<T>(
  start: (defer: Defer, release: () => void) => Promise<T>,
): Promise<T> {
  const actions: (() => void)[] = [];
  const release = () => {
    for (const action of actions.splice(0).reverse()) action();
  };
  try {
    return await start((action) => void actions.push(action), release);
  } catch (error) {
    release();
    throw error;
  }
}
