import { Window } from 'happy-dom';

// Only what React DOM needs. A whole DOM environment would replace globals that esbuild relies on.
const window = new Window();
Object.assign(globalThis, { window, document: window.document });
globalThis.navigator ??= window.navigator;
