// Draws a dashboard with Grafana's components. It is bundled for Chromium by test/support/grafana.ts.
import { dateTime, EventBusSrv, ThemeContext } from '@grafana/data';
import { BigValue, GlobalStyles, PanelChrome, PanelContextProvider, TimeSeries } from '@grafana/ui';
import { TableNG } from '@grafana/ui/unstable';
import { createElement as h } from 'react';
import { createRoot } from 'react-dom/client';
import { displayOf, interpolatorOf, panelFrames, statOf, theme } from './panel-data.js';

const [COLUMNS, ROW_HEIGHT, GAP] = [24, 30, 8];
const root = createRoot(document.getElementById('root'));
const notice = (text) =>
  h(
    'div',
    { style: { display: 'grid', placeItems: 'center', height: '100%', opacity: 0.65, fontSize: 16 } },
    text,
  );

function visualization({ panel, frames, display }, interpolate, range, size) {
  if (panel.type === 'stat') {
    const [{ display: value }] = statOf(panel, frames, interpolate);
    return h(BigValue, {
      ...size,
      theme,
      value,
      textMode: panel.options.textMode,
      colorMode: panel.options.colorMode ?? 'value',
      graphMode: 'none',
    });
  }
  if (display === 'No data') return notice(display);
  if (panel.type === 'table')
    return h(TableNG, {
      ...size,
      data: frames[0],
      sortBy: panel.options.sortBy,
      fieldConfig: panel.fieldConfig,
    });
  if (panel.type !== 'timeseries')
    return notice(
      `A state timeline, which these components cannot draw: ${Object.values(display).join(', ')}`,
    );
  const [from, to] = [range.from, range.to].map((seconds) => dateTime(seconds * 1000));
  for (const [i, { fields }] of frames.entries())
    fields.forEach((field, fieldIndex) => (field.state.origin = { frameIndex: i, fieldIndex }));
  return h(TimeSeries, {
    ...size,
    frames,
    timeRange: { from, to, raw: { from, to } },
    timeZone: 'utc',
    legend: panel.options.legend,
    options: panel.options,
  });
}

function draw({ title }, variables, panels, interpolate, range) {
  const column = (innerWidth - 2 * GAP + GAP) / COLUMNS;
  const placed = panels.map((one) => {
    const { x, y, w, h: rows } = one.panel.gridPos;
    const [width, height] = [w * column - GAP, rows * (ROW_HEIGHT + GAP) - GAP];
    const chrome = h(
      PanelChrome,
      {
        width,
        height,
        title: interpolate(one.panel.title),
        padding: one.panel.type === 'table' ? 'none' : 'md',
      },
      (width, height) => visualization(one, interpolate, range, { width, height }),
    );
    return h(
      'div',
      {
        key: one.panel.id,
        className: 'panel',
        style: { position: 'absolute', left: x * column, top: y * (ROW_HEIGHT + GAP) },
      },
      chrome,
    );
  });
  const height =
    Math.max(...panels.map(({ panel: { gridPos } }) => gridPos.y + gridPos.h)) * (ROW_HEIGHT + GAP);
  const choices = variables.map(({ label, value }) =>
    h('span', { key: label, style: { marginRight: 20 } }, `${label}: `, h('b', null, value)),
  );
  const page = h(
    'div',
    { style: { padding: GAP } },
    h('h4', null, title),
    h('p', null, choices),
    h('div', { style: { position: 'relative', height } }, placed),
  );
  root.render(
    h(
      ThemeContext.Provider,
      { value: theme },
      h(GlobalStyles),
      h(PanelContextProvider, { value: { eventsScope: 'global', eventBus: new EventBusSrv() } }, page),
    ),
  );
}

/** Draws it, and gives its variables' values and what each panel displays, by title. */
globalThis.showDashboard = async (dashboard, given, range) => {
  const { interpolate, variables } = await interpolatorOf(dashboard, given, range);
  const panels = [];
  for (const panel of dashboard.panels) {
    const frames = await panelFrames(panel, interpolate, range);
    panels.push({ panel, frames, display: displayOf(panel, frames, interpolate) });
  }
  draw(dashboard, variables, panels, interpolate, range);
  return {
    variables: Object.fromEntries(variables.map(({ name, value }) => [name, value])),
    panels: Object.fromEntries(panels.map(({ panel, display }) => [interpolate(panel.title), display])),
  };
};
