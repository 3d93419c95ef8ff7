// Imitates Grafana's Prometheus data source, which is not among its Apache-licensed packages.
import { createDataFrame } from '@grafana/data';

const STEP_SECONDS = 5;

export async function prometheus(path, params) {
  const answer = await (await fetch(`/api/v1/${path}?${new URLSearchParams(params)}`)).json();
  if (answer.status !== 'success') throw new Error(`${answer.error}\nin ${JSON.stringify(params)}`);
  return answer.data;
}

const numberOf = (text) => Number(text.replace('Inf', 'Infinity'));

function seriesFrame({ metric, values, value }, { refId, legendFormat }, times) {
  const byTime = new Map((values ?? [value]).map(([time, text]) => [time, numberOf(text)]));
  const at = values ? times : [...byTime.keys()];
  const displayNameFromDS = legendFormat.replace(/\{\{(\w+)\}\}/g, (_, label) => metric[label] ?? '');
  return createDataFrame({
    refId,
    fields: [
      { name: 'Time', type: 'time', values: at.map((time) => time * 1000) },
      {
        name: 'Value',
        type: 'number',
        labels: metric,
        config: { displayNameFromDS },
        values: at.map((time) => byTime.get(time) ?? null),
      },
    ],
  });
}

function tableFrame(result, { refId }, isAlone) {
  const labels = [...new Set(result.flatMap(({ metric }) => Object.keys(metric)))].sort();
  return createDataFrame({
    refId,
    fields: [
      { name: 'Time', type: 'time', values: result.map(({ value }) => value[0] * 1000) },
      ...labels.map((name) => ({
        name,
        type: 'string',
        values: result.map(({ metric }) => metric[name] ?? ''),
      })),
      {
        name: isAlone ? 'Value' : `Value #${refId}`,
        type: 'number',
        values: result.map(({ value }) => numberOf(value[1])),
      },
    ],
  });
}

/** The frames of a panel's targets. `from` and `to` are in seconds. */
export async function framesOf(targets, interpolate, { from, to }) {
  const times = Array.from({ length: (to - from) / STEP_SECONDS + 1 }, (_, i) => from + i * STEP_SECONDS);
  const frames = [];
  for (const target of targets) {
    const query = interpolate(target.expr);
    const { result } = await (target.instant
      ? prometheus('query', { query, time: to })
      : prometheus('query_range', { query, start: from, end: to, step: STEP_SECONDS }));
    if (target.format !== 'table') frames.push(...result.map((series) => seriesFrame(series, target, times)));
    else if (result.length) frames.push(tableFrame(result, target, targets.length === 1));
  }
  return frames;
}
