// Text reaches the page only as text nodes, through these.

export const FONT = 'system-ui, sans-serif';
export const INK = '#14202e';
export const MUTED = '#566373';
export const ACCENT = '#4338ca';

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

export function count(number: number, noun?: string): string {
  const digits = number.toLocaleString('en');
  return noun ? `${digits} ${noun}${number === 1 ? '' : 's'}` : digits;
}

/** A cleared canvas of this size in CSS pixels, sharp on any screen. */
export function clearedContext(
  canvas: HTMLCanvasElement,
  width: number,
  height: number,
): CanvasRenderingContext2D {
  const size = {
    width: Math.round(width * devicePixelRatio),
    height: Math.round(height * devicePixelRatio),
  };
  if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

export interface Row<Item> {
  readonly root: HTMLElement;
  update(item: Item): void;
}

/** Keeps each item's element from one update to the next, and with it the keyboard's focus. */
export class Rows<Item extends { readonly id: string }> {
  readonly #parent: HTMLElement;
  readonly #make: (id: string) => Row<Item>;
  readonly #rows = new Map<string, Row<Item>>();

  constructor(parent: HTMLElement, make: (id: string) => Row<Item>) {
    this.#parent = parent;
    this.#make = make;
  }

  show(items: readonly Item[]): void {
    const focused = document.activeElement as HTMLElement | null;
    const ids = new Set(items.map(({ id }) => id));
    for (const [id, { root }] of this.#rows) {
      if (ids.has(id)) continue;
      root.remove();
      this.#rows.delete(id);
    }
    for (const [index, item] of items.entries()) {
      const row = this.#rows.get(item.id) ?? this.#make(item.id);
      this.#rows.set(item.id, row);
      row.update(item);
      const occupant = this.#parent.children[index] ?? null;
      if (occupant !== row.root) this.#parent.insertBefore(row.root, occupant);
    }
    if (focused !== document.activeElement) focused?.focus({ preventScroll: true });
  }
}
