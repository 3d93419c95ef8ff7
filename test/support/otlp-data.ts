function plain({ stringValue, boolValue, intValue, doubleValue, arrayValue }) {
  return stringValue ?? boolValue ?? arrayValue?.values.map(plain) ?? Number(intValue ?? doubleValue);
}

function attributesOf({ attributes = [] }) {
  return Object.fromEntries(attributes.map(({ key, value }) => [key, plain(value)]));
}

/** Flattens export requests in OTLP's JSON form. */
export function otlpData(requests) {
  const items = (signal, list) =>
    requests.flatMap((request) =>
      (request[`resource${signal}`] ?? []).flatMap((group) =>
        group[`scope${signal}`].flatMap((scope) =>
          scope[list].map((item) => ({
            ...item,
            attributes: attributesOf(item),
            resource: attributesOf(group.resource),
          })),
        ),
      ),
    );
  const points = (name) =>
    items('Metrics', 'metrics')
      .filter((metric) => metric.name === name)
      .flatMap(({ sum, gauge, histogram, resource }) => {
        const { dataPoints, aggregationTemporality } = sum ?? gauge ?? histogram;
        return dataPoints.map((point) => ({
          attributes: attributesOf(point),
          value: Number(point.asDouble ?? point.asInt ?? point.count ?? 0),
          isDelta: aggregationTemporality === 1,
          resource,
        }));
      });
  return {
    spans: items('Spans', 'spans'),
    logs: (name) => items('Logs', 'logRecords').filter(({ eventName }) => !name || eventName === name),
    points,
    /** Over all series: the sum of deltas, or the last of cumulative points. */
    total(name) {
      const series = new Map();
      for (const { attributes, resource, value, isDelta } of points(name)) {
        const id = JSON.stringify([attributes, resource]);
        series.set(id, value + (isDelta ? (series.get(id) ?? 0) : 0));
      }
      return [...series.values()].reduce((sum, value) => sum + value, 0);
    },
  };
}
