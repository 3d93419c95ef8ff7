import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as stateTimeline from '@grafana/grafana-foundation-sdk/statetimeline';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';
import { catalogue } from 'flagscope/hooks';
import { DOMAIN, ERROR, FAILED, inRange, KEY, PROVIDER, share, VARIANT } from './promql.js';

export const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };

export type Panel =
  stat.PanelBuilder | timeseries.PanelBuilder | table.PanelBuilder | stateTimeline.PanelBuilder;

interface Basics {
  title: string;
  description: string;
  unit: 'short' | 'ops' | 'percentunit' | 's' | 'none';
  /** Of 24 columns. */
  width: number;
}

function query(expr: string, index = 0): prometheus.DataqueryBuilder {
  return new prometheus.DataqueryBuilder()
    .datasource(DATASOURCE)
    .refId(String.fromCharCode(65 + index))
    .expr(expr);
}

function withBasics<P extends Panel>(
  panel: P,
  { title, description, unit, width }: Basics,
  height: number,
): P {
  panel.title(title).description(description).unit(unit).datasource(DATASOURCE).span(width).height(height);
  return panel;
}

/** One figure. It is green below `warn`, and red from `alarm`. With neither it has no colour. */
export function figure(
  spec: Basics & { query: string; warn?: number; alarm?: number; legend?: string },
): Panel {
  const levels = [
    { value: spec.warn, color: 'orange' },
    { value: spec.alarm, color: 'red' },
  ].filter((step): step is { value: number; color: string } => step.value !== undefined);
  const steps = [{ value: null, color: levels.length ? 'green' : 'text' }, ...levels];
  return withBasics(new stat.PanelBuilder(), spec, 4)
    .withTarget(
      query(spec.query)
        .instant()
        .legendFormat(spec.legend ?? spec.title),
    )
    .thresholds(new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps))
    .textMode(spec.legend ? common.BigValueTextMode.ValueAndName : common.BigValueTextMode.Value)
    .graphMode(common.BigValueGraphMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']));
}

/** The share of the evaluations that match which failed in the range. */
export function errorRatioFigure(...matchers: string[]): Panel {
  const evaluations = (...more: string[]): string => inRange(catalogue.evaluations, [], ...matchers, ...more);
  const description = 'The share of evaluations in the range that failed and gave the default.';
  return figure({
    title: 'Error ratio',
    description,
    unit: 'percentunit',
    width: 5,
    warn: 0.001,
    alarm: 0.05,
    query: share(evaluations(FAILED), evaluations()),
  });
}

/** Lines over time. `lines` gives each query by its legend. */
export function graph(
  spec: Basics & { lines: Record<string, string>; stacked?: boolean; exemplars?: boolean },
): Panel {
  const targets = Object.entries(spec.lines).map(([legend, expr], i) =>
    query(expr, i)
      .range()
      .legendFormat(legend)
      .exemplar(!!spec.exemplars && i === 0),
  );
  return withBasics(new timeseries.PanelBuilder(), spec, 8)
    .targets(targets)
    .min(0)
    .fillOpacity(spec.stacked ? 60 : 10)
    .stacking(
      new common.StackingConfigBuilder().mode(
        spec.stacked ? common.StackingMode.Normal : common.StackingMode.None,
      ),
    )
    .tooltip(
      new common.VizTooltipOptionsBuilder()
        .mode(common.TooltipDisplayMode.Multi)
        .sort(common.SortOrder.Descending),
    )
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    );
}

const HEADINGS = {
  [KEY]: 'Flag',
  [VARIANT]: 'Variant',
  [ERROR]: 'Error',
  [PROVIDER]: 'Provider',
  [DOMAIN]: 'Domain',
};
const FLAG_LINK = {
  title: 'Open this flag',
  url: '/d/flagscope-flag?var-flag=${__value.raw:percentencode}&${datasource:queryparam}&${job:queryparam}&${instance:queryparam}&${__url_time_range}',
};

/** A row for each series, and a column for each query. A column named in `percent` is a share. */
export function rows(spec: Basics & { columns: Record<string, string>; percent?: string[] }): Panel {
  const names = Object.keys(spec.columns);
  const valueFields = names.map(
    (name, i) => [names.length > 1 ? `Value #${String.fromCharCode(65 + i)}` : 'Value', name] as const,
  );
  const panel = withBasics(new table.PanelBuilder(), spec, 8)
    .targets(
      Object.values(spec.columns).map((expr, i) =>
        query(expr, i).instant().format(prometheus.PromQueryFormat.Table),
      ),
    )
    .withTransformation({ id: 'merge', options: {} })
    .withTransformation({
      id: 'organize',
      options: {
        excludeByName: { Time: true },
        renameByName: { ...HEADINGS, ...Object.fromEntries(valueFields) },
      },
    })
    .sortBy([new common.TableSortByFieldStateBuilder().displayName(names[0]!).desc(true)])
    .overrideByName('Flag', [{ id: 'links', value: [FLAG_LINK] }]);
  for (const name of spec.percent ?? []) panel.overrideByName(name, [{ id: 'unit', value: 'percentunit' }]);
  return panel;
}

/** A band for each series. The value is an index into `states`, which gives each name's colour. */
export function bands(
  spec: Basics & { query: string; legend: string; states: Record<string, string> },
): Panel {
  const options = Object.fromEntries(
    Object.entries(spec.states).map(([text, color], index) => [index, { text, color, index }]),
  );
  return withBasics(new stateTimeline.PanelBuilder(), spec, 8)
    .withTarget(query(spec.query).range().legendFormat(spec.legend))
    .mappings([{ type: dashboard.MappingType.ValueToText, options }])
    .mergeValues(true)
    .perPage(20);
}
