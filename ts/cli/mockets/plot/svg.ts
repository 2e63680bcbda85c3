// What the parts of a plot share: the time axis, and text.

import { printable } from '../../../config/index.js';

/** Where the time axis lies. */
export const AXIS = { left: 96, width: 780 };
export const MUTED = 'fill="#59636e"';

export type Scale = (value: number) => number;

export function text(x: number, y: number, content: string, style: string): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${style}>${asText(content)}</text>`;
}

/** The line above a panel or a strip: its title, and each name in its colour. */
export function heading(top: number, title: string, colours: Map<string, string>): string[] {
  const pitch = Math.min(140, (AXIS.width - 100) / colours.size);
  return [
    text(AXIS.left, top - 10, title, 'font-size="13" font-weight="600"'),
    ...Array.from(colours, ([name, colour], i) =>
      text(AXIS.left + 100 + i * pitch, top - 10, name, `fill="${colour}"`),
    ),
  ];
}

export function asText(content: string): string {
  return printable(content).replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
}
