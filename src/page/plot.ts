/**
 * Draws a call's traffic as SVG, with the present at the right. The two directions differ in shape
 * and each hold has a label, so the plot does not rely on colour.
 */
import { formatBytes } from '../core/text.js';
import type { PageState, Plot } from '../observe/overview.js';
import { el, svg } from './dom.js';

const [WIDTH, HEIGHT] = [360, 56];
/** The minimum full scale. Without it, a few LCP echoes would fill the plot's height. */
const MIN_SCALE_BYTES_PER_SECOND = 100;
const LABEL_WIDTH = 30;

export function plot({ up, down, holds }: Plot, { samples, seconds }: PageState['plotting']): Node {
  const fullScale = Math.max(MIN_SCALE_BYTES_PER_SECOND, ...up, ...down);
  const step = WIDTH / samples;
  const steps = (rates: number[]) =>
    `M${WIDTH - rates.length * step} ${HEIGHT}${rates.map((rate) => `V${Math.round(HEIGHT - 1 - ((HEIGHT - 3) * rate) / fullScale)}h${step}`).join('')}`;
  const bands = holds.flatMap(([from, to]) => {
    const width = Math.max(2, ((from - to) * WIDTH) / seconds);
    const x = WIDTH - (to * WIDTH) / seconds - width;
    return [
      svg('rect', { class: 'hold', x, width, y: -1, height: HEIGHT + 2 }),
      svg(
        'text',
        { x: Math.min(x + width / 2, WIDTH - 4), y: 13 },
        width < LABEL_WIDTH ? 'H' : 'hold',
      ),
    ];
  });
  const span = `last ${seconds / 60} min`;
  const label = `Traffic in the ${span}. Holds: ${holds.length}`;
  return el(
    'figure',
    svg(
      'svg',
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': label },
      svg('path', { class: 'down', d: `${steps(down)}V${HEIGHT}z` }),
      svg('path', { class: 'up', d: steps(up) }),
      ...bands,
    ),
    el(
      'figcaption',
      el('span.down', 'to caller'),
      el('span.up', 'from caller'),
      el('span', `${span}, top ${formatBytes(fullScale)}/s`),
    ),
  );
}
