import uPlot from 'uplot';
import type { Snapshot } from '../snapshot-types.js';

const HEIGHT = 180;

// Read at each draw, so that the chart follows a change of theme.
const themed = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name).trim();

/** Gives the function that draws new data. */
export function trafficChart(holder: HTMLElement): (traffic: Snapshot['traffic']) => void {
  const axis = {
    stroke: themed('--soft'),
    grid: { stroke: themed('--line'), width: 1 },
    ticks: { show: false },
  };
  const line = (color: string): uPlot.Series => ({
    stroke: themed(color),
    fill: () => `${themed(color)()}22`,
    width: 1.5,
    points: { show: false },
  });
  const clock = (seconds: number): string => new Date(seconds * 1000).toLocaleTimeString('en-GB');
  const compact = new Intl.NumberFormat('en', { notation: 'compact' });
  const chart = new uPlot(
    {
      width: holder.clientWidth,
      height: HEIGHT,
      legend: { show: false },
      cursor: { show: false },
      scales: { y: { range: (_chart, _min, max) => [0, Math.max(max * 1.05, 5)] } },
      axes: [
        { ...axis, size: 24, space: 90, values: (_chart, ticks) => ticks.map(clock) },
        { ...axis, size: 46, values: (_chart, ticks) => ticks.map((tick) => compact.format(tick)) },
      ],
      series: [{}, line('--c0'), line('--bad')],
    },
    [[], [], []],
    holder,
  );
  new ResizeObserver(() => chart.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder);
  return (traffic) => chart.setData(traffic);
}
