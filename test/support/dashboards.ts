import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { read } from './docs.js';
import { ROOT } from './processes.js';

export const dashboards = readdirSync(join(ROOT, 'dashboards/json')).map((name) =>
  JSON.parse(read(`dashboards/json/${name}`)),
);

export function panelQuery(uid, title, index = 0) {
  return dashboards
    .find((dashboard) => dashboard.uid === `flagscope-${uid}`)
    .panels.find((panel) => panel.title === title).targets[index].expr;
}

/** Fills in variables as Grafana does. Its `regex` format puts a backslash before each special character and `/`. */
export function interpolate(text, given) {
  const values = { job: '.+', instance: '.+', __range: '10m', __rate_interval: '1m', ...given };
  return text.replace(/\$\{(\w+):regex\}|\$(\w+)/g, (_, escaped, plain) => {
    const value = values[escaped ?? plain];
    if (value === undefined) throw new Error(`No value for ${escaped ?? plain} in ${text}`);
    return escaped ? value.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&') : value;
  });
}
