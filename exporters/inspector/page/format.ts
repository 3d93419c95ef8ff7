export const count = (value: number): string => value.toLocaleString('en');

export const percent = (share: number): string =>
  share > 0 && share < 0.001 ? '<0.1%' : `${(100 * share).toFixed(1)}%`;

export const clock = (milliseconds: number): string => new Date(milliseconds).toLocaleTimeString('en-GB');

export const moment = (milliseconds: number): string =>
  new Date(milliseconds).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'long' });

export const duration = (seconds: number): string =>
  seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${seconds.toFixed(1)} s`;

export const variantLabel = (name: string): string => name || '(no variant)';
