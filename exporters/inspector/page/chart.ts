import uPlot from 'uplot';
import { clock } from './format.js';

const HEIGHT = 180;

// Read at each draw, so that the chart follows a change of theme.
const themed = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name).trim();

/** A line of each colour over time. Gives the function that draws new data. */
export function timeChart(
  holder: HTMLElement,
  colors: string[],
  unit = '',
): (data: uPlot.AlignedData) => void {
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
  const compact = new Intl.NumberFormat('en', { notation: 'compact' });
  const chart = new uPlot(
    {
      width: holder.clientWidth,
      height: HEIGHT,
      legend: { show: false },
      cursor: { show: false },
      scales: { y: { range: (_chart, _min, max) => [0, Math.max(max * 1.05, 5)] } },
      axes: [
        { ...axis, size: 24, space: 90, values: (_chart, ticks) => ticks.map((tick) => clock(1000 * tick)) },
        { ...axis, size: 46, values: (_chart, ticks) => ticks.map((tick) => compact.format(tick) + unit) },
      ],
      series: [{}, ...colors.map(line)],
    },
    [[], ...colors.map(() => [])],
    holder,
  );
  new ResizeObserver(() => chart.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder);
  return (data) => chart.setData(data);
}
