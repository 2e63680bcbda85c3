// The control token. It comes in the address's fragment, which browsers never send, or is typed in.

import { byId, setText } from './dom.js';

const KEY = 'dspro-token';
const dialog = byId<HTMLDialogElement>('sign-in');
const field = byId<HTMLInputElement>('token');

function takeFromAddress(): void {
  const [, given] = /^#token=([\w-]+)$/.exec(location.hash) ?? [];
  if (!given) return;
  sessionStorage.setItem(KEY, given);
  history.replaceState(null, '', '/');
  dialog.close();
}

takeFromAddress();
addEventListener('hashchange', takeFromAddress);
dialog.addEventListener('submit', () => {
  sessionStorage.setItem(KEY, field.value.trim());
  field.value = '';
});

/** Waits for the user if there is none. */
export async function currentToken(): Promise<string> {
  for (;;) {
    const token = sessionStorage.getItem(KEY);
    if (token) return token;
    const refusal = token === null ? '' : 'The node refused that token; a restart changes it. ';
    setText(byId('sign-in-note'), `${refusal}It is the "token" in the node's control file.`);
    if (!dialog.open) dialog.showModal();
    await new Promise((resolve) => dialog.addEventListener('close', resolve, { once: true }));
  }
}

export function discardToken(refused: string): void {
  if (sessionStorage.getItem(KEY) === refused) sessionStorage.setItem(KEY, '');
}
