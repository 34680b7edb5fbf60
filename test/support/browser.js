// Opens the status page in Debian's Chromium. Screenshots are saved in .cache/results/page.
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect } from 'vitest';
import { findProgram } from '../../dist/src/io/child.js';
import { resultsOf } from '../guest/machine.js';

export const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: 'dark' };

/**
 * Runs Chromium for the tests of a file, and returns the function that opens a page. Its option
 * `prepare` gets Playwright's page before the page is loaded.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: findProgram('chromium'),
      args: ['--disable-quic'],
    });
  });
  afterAll(() => browser.close());

  return async (t, url, { prepare, ...options } = {}) => {
    const page = await browser.newPage({ viewport: { width: 1100, height: 800 }, ...options });
    t.onTestFinished(() => page.close());
    const pageErrors = [];
    const base = url.replace(/#.*/, '');
    page.on('pageerror', ({ message }) => pageErrors.push(message));
    page.on('dialog', (dialog) => pageErrors.push(dialog.message()));
    page.on('console', (message) => {
      if (/Content Security|Trusted/.test(message.text())) pageErrors.push(message.text());
    });
    page.on('request', (request) => {
      if (!request.url().startsWith(base)) pageErrors.push(request.url());
    });
    await prepare?.(page);
    await page.goto(url);
    const textOf = (selector) => page.innerText(selector);
    return {
      page,
      pageErrors,
      textOf,
      shows: (selector, pattern) =>
        expect.poll(() => textOf(selector), { timeout: 60_000 }).toMatch(pattern),
      overflows: () => page.evaluate('document.documentElement.scrollWidth > innerWidth'),
      screenshot: (name) => page.screenshot({ path: join(resultsOf('page'), `${name}.png`) }),
    };
  };
}
