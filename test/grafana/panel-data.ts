// A dashboard's way from its JSON to what is displayed, through Grafana's own interpolation, transformations and overrides.
import * as data from '@grafana/data';
import {
  CustomVariable,
  EmbeddedScene,
  SceneCanvasText,
  sceneGraph,
  SceneTimeRange,
  SceneVariableSet,
  TextBoxVariable,
} from '@grafana/scenes';
import { lastValueFrom } from 'rxjs';
import { framesOf, prometheus } from './data-source.js';

export const theme = data.createTheme({ colors: { mode: 'dark' } });

const STANDARD = [
  'unit',
  'min',
  'max',
  'decimals',
  'noValue',
  'color',
  'thresholds',
  'mappings',
  'links',
  'displayName',
];
const CUSTOM = [
  'lineWidth',
  'align',
  'inspect',
  'minWidth',
  'width',
  'cellOptions',
  'fillOpacity',
  'stacking',
  'axisSoftMin',
  'axisSoftMax',
];
const option = (path, isCustom) => ({
  id: isCustom ? `custom.${path}` : path,
  path,
  name: path,
  isCustom,
  process: (value) => value,
  shouldApply: () => true,
});

data.standardFieldConfigEditorRegistry.setInit(() => [
  ...STANDARD.map((path) => option(path, false)),
  ...CUSTOM.map((path) => option(path, true)),
]);
data.standardTransformersRegistry.setInit(() =>
  [...new Map(Object.values(data.standardTransformers).map((one) => [one.id, one])).values()].map((one) => ({
    id: one.id,
    name: one.id,
    transformation: () => Promise.resolve(one),
  })),
);

/** Resolves the variables in order, each to its value in `given`, its default or its first option. */
export async function interpolatorOf({ templating }, given, range) {
  const variables = new SceneVariableSet({ variables: [] });
  const [from, to] = [range.from, range.to].map((seconds) => new Date(seconds * 1000).toISOString());
  const scene = new EmbeddedScene({
    $variables: variables,
    $timeRange: new SceneTimeRange({ from, to }),
    body: new SceneCanvasText({ text: '' }),
  });
  const builtIn = { __range: { value: `${range.to - range.from}s` }, __rate_interval: { value: '20s' } };
  const interpolate = (text, scoped, format) =>
    sceneGraph.interpolate(scene, text, { ...builtIn, ...scoped }, format);

  const shown = [];
  for (const { name, label, type, query, current, includeAll, allValue } of templating.list) {
    const [, match, of] = type === 'query' ? /^label_values\((.*), (\w+)\)$/.exec(interpolate(query)) : [];
    const options = match ? await prometheus(`label/${of}/values`, { 'match[]': match }) : [];
    const value =
      given[name] ?? current?.value ?? (type === 'datasource' ? 'prometheus' : (options[0] ?? ''));
    const state = {
      name,
      value,
      text: value,
      includeAll,
      allValue,
      isMulti: includeAll,
      options: options.map((one) => ({ label: one, value: one })),
    };
    variables.setState({
      variables: [
        ...variables.state.variables,
        type === 'textbox' ? new TextBoxVariable({ name, value }) : new CustomVariable(state),
      ],
    });
    shown.push({ name, label, value: value === '$__all' ? 'All' : value });
  }
  return { interpolate, variables: shown };
}

/** A panel's frames as its visualization gets them. */
export async function panelFrames({ targets, transformations = [], fieldConfig }, interpolate, range) {
  // Grafana skips what it does not know, in silence.
  const properties = fieldConfig.overrides.flatMap(({ properties }) => properties.map(({ id }) => id));
  for (const id of [
    ...properties,
    ...Object.keys(fieldConfig.defaults.custom ?? {}).map((name) => `custom.${name}`),
  ])
    data.standardFieldConfigEditorRegistry.get(id);
  for (const { id } of transformations) data.standardTransformersRegistry.get(id);

  const frames = await lastValueFrom(
    data.transformDataFrame(transformations, await framesOf(targets, interpolate, range), { interpolate }),
  );
  const shown = data.applyFieldOverrides({
    data: frames,
    fieldConfig,
    theme,
    replaceVariables: interpolate,
    timeZone: 'utc',
  });
  data.cacheFieldDisplayNames(shown);
  return shown;
}

export function statOf({ fieldConfig, options }, frames, interpolate) {
  return data.getFieldDisplayValues({
    data: frames,
    fieldConfig,
    reduceOptions: options.reduceOptions,
    replaceVariables: interpolate,
    theme,
  });
}

/** In words: a figure's text and colour, a table's rows, or each line's name and last value. */
export function displayOf(panel, frames, interpolate) {
  const colorName = (color) =>
    ['green', 'orange', 'red'].find((name) => theme.visualization.getColorByName(name) === color) ?? 'plain';
  if (panel.type === 'stat')
    return statOf(panel, frames, interpolate)
      .map(
        ({ display }) =>
          `${(panel.options.textMode === 'name' && frames.length && display.title) || data.formattedValueToString(display)} (${colorName(display.color)})`,
      )
      .join();
  if (!frames.some(({ length }) => length)) return 'No data';
  const text = (field, value) => data.formattedValueToString(field.display(value));
  if (panel.type !== 'table')
    return Object.fromEntries(
      frames.map(({ fields: [, field] }) => [
        field.state.displayName,
        text(
          field,
          field.values.findLast((value) => value !== null),
        ),
      ]),
    );

  if (frames.length > 1) throw new Error(`The queries of "${panel.title}" did not merge into one table`);
  const [{ fields, length }] = frames;
  return Array.from({ length }, (_, row) => ({
    ...Object.fromEntries(fields.map((field) => [field.state.displayName, text(field, field.values[row])])),
    link: fields.flatMap((field) => (field.config.links ? field.getLinks({ valueRowIndex: row }) : []))[0]
      ?.href,
  }));
}
