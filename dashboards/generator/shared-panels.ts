// What more than one dashboard shows.
import { AnnotationQueryBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { catalogue } from 'flagscope/hooks';
import { requestCatalogue } from 'flagscope/requests';
import { DATASOURCE, figure, linkTo, type Panel } from './panels.js';
import {
  chosen,
  chosenLive,
  FAILED,
  inRange,
  INSTANCES,
  is,
  JOB,
  KEY,
  named,
  PROVIDER,
  START,
  STATUS,
  totalInRange,
} from './promql.js';
import { REGRESSIONS } from './regression-rules.js';

export const FLAG = is(KEY, 'flag');

/** The share of the evaluations that match which failed in the range. */
export function errorRatio(width: number, ...matchers: string[]): Panel {
  return figure({
    title: 'Error ratio',
    description: 'The share of evaluations in the range that failed and gave the default.',
    unit: 'percentunit',
    width,
    warn: 0.001,
    alarm: 0.05,
    query: `${totalInRange(catalogue.evaluations, [...matchers, FAILED])} / (${inRange(catalogue.evaluations, [], ...matchers)} > 0)`,
  });
}

/** A zero, named in `label`, while requests are being judged and nothing is found. */
export function noRegression(label: string): string {
  const judging = `${chosen(INSTANCES)} and on (${JOB}) rate(${chosen(requestCatalogue.requests)}[$__rate_interval])`;
  return `${named(`0 * group(${judging})`, label, 'None found')} unless on () ${chosen(REGRESSIONS)}`;
}

export function flagsHurting(width: number, height?: number): Panel {
  return figure({
    title: 'Flags hurting now',
    description:
      'Flags with a variant that fails more, or is slower, than its control. It needs requests(), the recording rules, and all instances chosen.',
    unit: 'short',
    width,
    height,
    alarm: 1,
    legend: `{{${KEY}}}`,
    link: linkTo('impact', 'Which, and how badly'),
    query: `group by (${KEY}) (${chosen(REGRESSIONS)}) or ${noRegression(KEY)}`,
  });
}

export function providersNotReady(width: number): Panel {
  return figure({
    title: 'Providers not ready',
    description:
      'Providers that are not ready, stale, in error or fatal now, over all instances and domains. It needs the bridge.',
    unit: 'short',
    width,
    alarm: 1,
    query: `sum${chosenLive(catalogue.status, `${STATUS}=~"not_ready|stale|error|fatal"`)}`,
  });
}

/** A marker for each change of the chosen flag. One that names no key may have touched any flag. */
export function configurationChanges(): AnnotationQueryBuilder {
  const series = chosen(catalogue.configurationChanges, `${KEY}=~\`\${flag:regex}|\``);
  // A series' first change shows only in its being there.
  const isNew = `increase(${series}[1m]) unless increase(${series}[10m] offset 30s) and on (${JOB}, instance) ${chosen(START)} offset 1m`;
  return new AnnotationQueryBuilder()
    .name('Configuration changes')
    .datasource(DATASOURCE)
    .enable(true)
    .iconColor('purple')
    .expr(`group by (${PROVIDER}) (rate(${series}[$__rate_interval]) > 0 or ${isNew})`)
    .step('15s')
    .titleFormat('Configuration changed')
    .textFormat(`{{${PROVIDER}}}`);
}
