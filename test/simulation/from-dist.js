// A loader hook that redirects the tests' imports of src to the built files in dist, which run
// faster than under the test runner.
const ROOT = new URL('../../', import.meta.url).href;

export function resolve(specifier, context, next) {
  if (!specifier.endsWith('.ts')) return next(specifier, context);
  const path = new URL(specifier, context.parentURL).href.slice(ROOT.length);
  return next(`${ROOT}dist/${path.replace(/\.ts$/, '.js')}`, context);
}
