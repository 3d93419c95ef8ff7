import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as stateTimeline from '@grafana/grafana-foundation-sdk/statetimeline';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';
import { DOMAIN, ERROR, EVENT, KEY, PROVIDER, ROLLOUT, VARIANT } from './promql.js';

export const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };

export type Panel =
  stat.PanelBuilder | timeseries.PanelBuilder | table.PanelBuilder | stateTimeline.PanelBuilder;

type Unit = 'short' | 'ops' | 'percentunit' | 's' | 'none';

interface Basics {
  title: string;
  description: string;
  unit: Unit;
  /** Of 24 columns. */
  width: number;
  height?: number;
}

/** Words and a colour for the values from `from` to `to`. */
export interface Wording {
  from: number;
  to: number | null;
  text: string;
  color: string;
}

function query(expr: string, index = 0): prometheus.DataqueryBuilder {
  return new prometheus.DataqueryBuilder()
    .datasource(DATASOURCE)
    .refId(String.fromCharCode(65 + index))
    .expr(expr);
}

function withBasics<P extends Panel>(
  panel: P,
  { title, description, unit, width, height }: Basics,
  usualHeight: number,
): P {
  panel
    .title(title)
    .description(description)
    .unit(unit)
    .datasource(DATASOURCE)
    .span(width)
    .height(height ?? usualHeight);
  return panel;
}

function wordsFor(
  colors: Record<string, string>,
  keyOf: (text: string, index: number) => string | number,
  sentences: Record<string, string> = {},
): dashboard.ValueMapping[] {
  const options = Object.fromEntries(
    Object.entries(colors).map(([text, color], index) => [
      keyOf(text, index),
      { text: sentences[text] ?? text, color, index },
    ]),
  );
  return [{ type: dashboard.MappingType.ValueToText, options }];
}

/** A link to another dashboard that keeps the data source, jobs, instances and time. */
export function linkTo(id: string, title: string, flag?: string): { title: string; url: string } {
  const kept =
    '${datasource:queryparam}&${cluster:queryparam}&${namespace:queryparam}&${job:queryparam}&${instance:queryparam}&${__url_time_range}';
  return { title, url: `/d/flagscope-${id}?${flag ? `var-flag=${flag}&` : ''}${kept}` };
}

/** One figure. It is green below `warn`, and red from `alarm`. With neither, or with no data, it has no colour. */
export function figure(
  spec: Basics & {
    query: string;
    warn?: number;
    alarm?: number;
    words?: Wording[];
    /** Shows each series' name in place of its value. */
    legend?: string;
    link?: { title: string; url: string };
  },
): Panel {
  const levels = [
    { value: spec.warn, color: 'orange' },
    { value: spec.alarm, color: 'red' },
  ].filter((step): step is { value: number; color: string } => step.value !== undefined);
  // Grafana paints "No data" in the base colour.
  const steps = [
    { value: null, color: spec.legend ? 'transparent' : 'text' },
    ...(levels.length ? [{ value: 0, color: 'green' }, ...levels] : []),
  ];
  const panel = withBasics(new stat.PanelBuilder(), spec, 4)
    .withTarget(
      query(spec.query)
        .instant()
        .legendFormat(spec.legend ?? spec.title),
    )
    .thresholds(new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps))
    .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Thresholds))
    .textMode(spec.legend ? common.BigValueTextMode.Name : common.BigValueTextMode.Value)
    .colorMode(spec.legend ? common.BigValueColorMode.BackgroundSolid : common.BigValueColorMode.Value)
    .graphMode(common.BigValueGraphMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']));
  if (spec.words)
    panel.mappings(
      spec.words.map(({ from, to, ...result }, index) => ({
        type: dashboard.MappingType.RangeToText,
        options: { from, to, result: { ...result, index } },
      })),
    );
  if (spec.link) panel.dataLinks([new dashboard.DashboardLinkBuilder(spec.link.title).url(spec.link.url)]);
  return panel;
}

/** Lines over time. `lines` gives each query by its legend. */
export function graph(
  spec: Basics & {
    lines: Record<string, string>;
    stacked?: boolean;
    exemplars?: boolean;
    signed?: boolean;
    color?: string;
  },
): Panel {
  const targets = Object.entries(spec.lines).map(([legend, expr], i) =>
    query(expr, i)
      .range()
      .legendFormat(legend)
      .exemplar(!!spec.exemplars && i === 0),
  );
  const color = new dashboard.FieldColorBuilder();
  const panel = withBasics(new timeseries.PanelBuilder(), spec, 8)
    .targets(targets)
    .colorScheme(
      spec.color
        ? color.mode(dashboard.FieldColorModeId.Fixed).fixedColor(spec.color)
        : color.mode(dashboard.FieldColorModeId.PaletteClassic),
    )
    .fillOpacity(spec.stacked ? 60 : spec.signed ? 0 : 10)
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
  // A line of zeros would otherwise get an axis up to 100, or 10,000%.
  panel.axisSoftMax(spec.unit === 'percentunit' ? 0.01 : spec.unit === 's' ? 0.0001 : 1);
  return spec.signed ? panel.axisSoftMin(0) : panel.min(0);
}

/** In the order of the columns. */
const HEADINGS = {
  cluster: 'Cluster',
  namespace: 'Namespace',
  job: 'Job',
  instance: 'Instance',
  [ROLLOUT]: 'Rollout',
  [KEY]: 'Flag',
  [EVENT]: 'Goal',
  [VARIANT]: 'Variant',
  measure: 'Worse in',
  route: 'Route',
  control: 'Control',
  comparison: 'Comparison',
  targeted_on: 'Targeted on',
  state: 'State',
  status: 'Status',
  decision: 'Decision',
  verdict: 'Verdict',
  [ERROR]: 'Error',
  [PROVIDER]: 'Provider',
  [DOMAIN]: 'Domain',
  from: 'From',
  to: 'To',
  trace_id: 'Trace',
};

interface Table extends Basics {
  columns: Record<string, string>;
  /** Queries whose labels become columns, and whose values are not shown. */
  labels?: string | string[];
  /** For the columns whose unit is not the panel's. */
  units?: Record<string, Unit | 'dateTimeAsIso'>;
  /** In pixels, for the columns whose text is long. */
  widths?: Record<string, number>;
  /** The dashboard that a flag's name leads to. */
  flagLink?: 'flag' | 'impact';
  /** Colours for the words in a column. */
  colors?: Record<string, Record<string, string>>;
  /** What is shown in place of those words. */
  sentences?: Record<string, string>;
}

/** A row for each series, and a column for each query, sorted by the first. */
export function rows(spec: Table): Panel {
  const names = Object.keys(spec.columns);
  const queries = Object.values(spec.columns).concat(spec.labels ?? []);
  const valueField = (i: number): string =>
    queries.length > 1 ? `Value #${String.fromCharCode(65 + i)}` : 'Value';
  const valueFields = names.map((name, i) => [valueField(i), name] as const);
  const hidden = ['Time', ...queries.map((_, i) => valueField(i)).slice(names.length)];
  const excludeByName = Object.fromEntries(hidden.map((name) => [name, true]));
  const renameByName = { ...HEADINGS, ...Object.fromEntries(valueFields) };
  const indexByName = Object.fromEntries(Object.keys(renameByName).map((name, i) => [name, i]));
  const panel = withBasics(new table.PanelBuilder(), spec, 8)
    .targets(queries.map((expr, i) => query(expr, i).instant().format(prometheus.PromQueryFormat.Table)))
    .withTransformation({ id: 'merge', options: {} })
    .withTransformation({
      id: 'organize',
      options: { excludeByName, indexByName, renameByName },
    })
    .sortBy([new common.TableSortByFieldStateBuilder().displayName(names[0]!).desc(true)])
    // At the default of 150 px, the last columns would be out of sight.
    .overrideByRegexp('.*', [{ id: 'custom.minWidth', value: 70 }])
    .overrideByName('Flag', [
      {
        id: 'links',
        value: [linkTo(spec.flagLink ?? 'flag', 'Open this flag', '${__value.raw:percentencode}')],
      },
    ]);
  for (const [name, unit] of Object.entries(spec.units ?? {}))
    panel.overrideByName(name, [{ id: 'unit', value: unit }]);
  for (const [name, width] of Object.entries(spec.widths ?? {}))
    panel.overrideByName(name, [{ id: 'custom.width', value: width }]);
  for (const [name, colors] of Object.entries(spec.colors ?? {}))
    panel.overrideByName(name, [
      { id: 'mappings', value: wordsFor(colors, (text) => text, spec.sentences) },
      { id: 'custom.cellOptions', value: { type: 'color-text' } },
    ]);
  return panel;
}

/** A band for each series. The value is an index into `states`, which gives each name's colour. */
export function bands(
  spec: Basics & { query: string; legend: string; states: Record<string, string> },
): Panel {
  return withBasics(new stateTimeline.PanelBuilder(), spec, 8)
    .withTarget(query(spec.query).range().legendFormat(spec.legend))
    .mappings(wordsFor(spec.states, (_, index) => index))
    .mergeValues(true)
    .perPage(20);
}
