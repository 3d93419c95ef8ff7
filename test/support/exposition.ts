const SAMPLE = /^(\w+)(?:\{((?:\w+="(?:[^"\\\n]|\\[\\"n])*",?)*)\})? (\S+)(?: # \{(.*)\} (\S+) (\S+))?$/s;

function labelsOf(text = '') {
  const unescape = (value) => value.replace(/\\(.)/g, (_, letter) => (letter === 'n' ? '\n' : letter));
  return Object.fromEntries(
    [...text.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g)].map(([, name, value]) => [name, unescape(value)]),
  );
}

/** Parses a scrape as it goes over the wire. It throws on a line that is not a sample, and on a series that stands twice. */
function parseExposition(text) {
  const seen = new Set();
  return Buffer.from(text)
    .toString()
    .split('\n')
    .filter((line) => line && !line.startsWith('#'))
    .map((line) => {
      const match = SAMPLE.exec(line);
      if (!match || Number.isNaN(Number(match[3]))) throw new Error(`Not a sample: ${JSON.stringify(line)}`);
      const [, name, labelText, value, exemplar] = match;
      const labels = labelsOf(labelText);
      const id =
        name +
        JSON.stringify(
          Object.entries(labels)
            .filter(([, label]) => label)
            .sort(),
        );
      if (seen.has(id)) throw new Error(`Duplicate series: ${line}`);
      seen.add(id);
      return { name, labels, value: Number(value), exemplar: exemplar && labelsOf(exemplar) };
    });
}

const SHORT = {
  key: 'feature_flag_key',
  provider: 'feature_flag_provider_name',
  domain: 'feature_flag_domain',
  set: 'feature_flag_set_id',
  variant: 'feature_flag_result_variant',
  reason: 'feature_flag_result_reason',
  error: 'error_type',
  overflow: 'otel_metric_overflow',
  event: 'feature_flag_tracking_name',
  status: 'feature_flag_provider_status',
};

/** A scrape to ask questions of. The `feature_flag_` of a metric's name and the long label names may be left out. */
export function scrapeOf(text) {
  const samples = parseExposition(text);
  const label = (sample, name) => sample.labels[name] ?? sample.labels[SHORT[name]];
  const series = (metric, where = {}) =>
    samples.filter(
      (sample) =>
        [metric, `feature_flag_${metric}`].includes(sample.name) &&
        Object.entries(where).every(([name, value]) => label(sample, name) === value),
    );
  const sum = (metric, where) => series(metric, where).reduce((total, { value }) => total + value, 0);
  /** Totals by the values of some labels, joined with spaces. Zeros are left out. */
  const by = (metric, ...names) => {
    const totals = new Map();
    for (const sample of series(metric).filter(({ value }) => value)) {
      const id = names.map((name) => label(sample, name) ?? '-').join(' ');
      totals.set(id, (totals.get(id) ?? 0) + sample.value);
    }
    return Object.fromEntries(totals);
  };
  return { text, samples, series, sum, by, dropped: () => by('flagscope_dropped_total', 'signal', 'reason') };
}

export async function scrape(registry) {
  return scrapeOf(await registry.metrics());
}
