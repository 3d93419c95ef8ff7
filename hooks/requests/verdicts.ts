// What the standings of all scopes come to, for each variant.
import { REGRESSION_RULE, type Signal } from '../../src/statistics/regression.js';
import type { Comparison } from '../../src/analysis/findings.js';
import type { FlagTraffic, VariantTraffic } from './flag-traffic.js';
import type { Regression } from '../../src/analysis/findings.js';
import { RouteScope, type Scope, type Standing, type StandingHarm } from './scope.js';

/** Another route becomes the worst only by this factor, so that the labels of gauges and alerts hold still. */
const WORSE_BY = 1.5;
const ROUTES_NAMED = 3;

/** A variant's harm in one signal, where it is worst. */
export interface Worst {
  readonly variant: VariantTraffic;
  readonly signal: Signal;
  readonly scope: Scope;
  readonly harm: StandingHarm;
}

const routeOf = (scope: Scope): string | undefined => (scope instanceof RouteScope ? scope.name : undefined);

/** @param shown The answer of the time before. */
export function worstHarms(scopes: readonly Scope[], shown: readonly Worst[]): Worst[] {
  const rank = ({ variant, signal, scope, harm }: Worst): number => {
    const isShown = shown.some(
      (one) => one.variant === variant && one.signal === signal && one.scope === scope,
    );
    return scope instanceof RouteScope ? (harm.value - harm.baseline) * (isShown ? WORSE_BY : 1) : -Infinity;
  };
  const worst: Record<Signal, Map<VariantTraffic, Worst>> = { errors: new Map(), latency: new Map() };
  for (const scope of scopes) {
    for (const [variant, { harms }] of scope.standings) {
      for (const [signal, harm] of harms) {
        const [found, known] = [{ variant, signal, scope, harm }, worst[signal].get(variant)];
        if (!known || rank(found) > rank(known)) worst[signal].set(variant, found);
      }
    }
  }
  const gap = ({ harm }: Worst): number => harm.value - harm.baseline;
  return [worst.errors, worst.latency].flatMap((ofSignal) =>
    [...ofSignal.values()].sort((a, b) => gap(b) - gap(a)),
  );
}

export function regressionOf({ variant, signal, harm }: Worst, label: (text: string) => string): Regression {
  const { value, baseline, requests, test, alongside } = harm;
  const route = harm.route?.name;
  return {
    flag: variant.flag.key,
    variant: variant.name,
    signal,
    value,
    baseline,
    requests,
    ...(route && { route: label(route) }),
    control: variant.flag.variants[harm.control - 1]!.name,
    comparison: harm.isSideBySide ? 'side-by-side' : 'before-after',
    ...(test !== 'errors' && { statistic: test }),
    ...(harm.isSideBySide && variant.targetedOn && { targetedOn: label(variant.targetedOn) }),
    alongside: [...alongside],
  };
}

const quoted = ({ name }: Pick<VariantTraffic, 'name'>): string =>
  name ? JSON.stringify(name) : 'results with no variant';
const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
const duration = (seconds: number): string =>
  seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${Number(seconds.toPrecision(2))} s`;

export function sentenceOf({
  signal,
  statistic,
  value,
  baseline,
  route,
  control = '',
  comparison,
  targetedOn,
  alongside,
}: Regression): string {
  const claim =
    signal === 'errors'
      ? `It fails ${percent(value)} of its requests`
      : `${statistic === 'tail' ? 'Its slowest requests take' : 'It typically takes'} ${duration(value)}`;
  return [
    `${claim}${route ? ` on ${route}` : ''}, against ${(signal === 'errors' ? percent : duration)(baseline)} for ${quoted({ name: control })}`,
    comparison === 'before-after' ? ' before the switch.' : ' at the same time.',
    targetedOn ? ` It is targeted on ${JSON.stringify(targetedOn)}, so its subjects may be the cause.` : '',
    alongside?.length ? ` The same subjects have ${alongside.join(', ')}.` : '',
  ].join('');
}

function listed(routes: readonly string[]): string {
  const more = routes.length - ROUTES_NAMED;
  return routes.slice(0, ROUTES_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** For a variant in service that has no regression. */
function statusOf(
  variant: VariantTraffic,
  control: VariantTraffic,
  scopes: readonly Scope[],
): [Comparison['status'], string] {
  const { minSubjects } = REGRESSION_RULE;
  const standings = scopes.flatMap((scope): (Standing & { route?: string })[] => {
    const standing = scope.standings.get(variant);
    return standing ? [{ ...standing, route: routeOf(scope) }] : [];
  });
  const fewest = ({ subjects }: Standing): number => Math.min(...subjects);
  const best = standings.reduce<Standing | undefined>(
    (most, one) => (most && fewest(most) >= fewest(one) ? most : one),
    undefined,
  );
  const [own, others] = (best?.subjects ?? [0, 0]).map(Math.round) as [number, number];
  const counted = `${own} of its subjects and ${others} of ${quoted(control)}`;
  const hasEnough = Math.min(own, others) >= minSubjects;

  const doubted = standings.findLast(
    ({ doubt }) => doubt && (doubt.test === 'errors' || !variant.targetedOn),
  );
  if (doubted) {
    const looks = `${doubted.doubt!.test === 'errors' ? 'fail more' : 'are slower'}${doubted.route ? ` on ${doubted.route}` : ''}`;
    if (doubted.doubt!.kind === 'onset')
      return [
        'not-comparable',
        `Requests ${looks} than before the switch, but that did not clearly begin with it.`,
      ];
    if (doubted.doubt!.kind === 'other flag')
      return [
        'not-comparable',
        `Its requests ${looks}, but only those that have another flag's bad variant.`,
      ];
    return ['too-little-data', `Its requests ${looks}, but those of too few subjects to rule out chance.`];
  }
  if (variant.targetedOn) {
    const errors = hasEnough
      ? `It does not fail more than ${quoted(control)}.`
      : 'Too few subjects have had it to compare its failures.';
    return [
      'not-comparable',
      `It is targeted on ${JSON.stringify(variant.targetedOn)}, so its subjects may be slower or faster anyway. ${errors}`,
    ];
  }
  const better = standings.findLast(({ isBetter }) => isBetter);
  if (better && (variant.targetedOn !== null || variant.flag.switchedAt))
    return [
      'better',
      `It fails less or is faster than ${quoted(control)}${better.route ? ` on ${better.route}` : ''}.`,
    ];
  if (!hasEnough)
    return [
      'too-little-data',
      `So far ${counted} have used the same routes at about the same time, and each side needs ${minSubjects}.`,
    ];
  const quiet = standings.flatMap((one) => (one.route && fewest(one) < minSubjects ? one.route : []));
  return [
    'no-difference',
    `No harm shows among ${counted}.${quiet.length ? ` There are still too few on ${listed(quiet)}.` : ''}`,
  ];
}

/** Each variant of a flag that the window has seen. */
export function comparisonsOf(
  flag: FlagTraffic,
  scopes: readonly Scope[],
  regressions: readonly Regression[],
  oldest: number,
): Comparison[] {
  const regressionOf = ({ name }: VariantTraffic): Regression | undefined =>
    regressions.find((one) => one.flag === flag.key && one.variant === name);
  const control =
    flag.control ??
    flag.variants.find(({ name }) => name === flag.variants.map(regressionOf).find(Boolean)?.control) ??
    flag.variants.reduce((commonest, one) => (one.requests > commonest.requests ? one : commonest));
  return flag.variants
    .filter((variant) => variant.lastAt > oldest || variant === control)
    .map((variant) => {
      const regression = regressionOf(variant);
      const [status, reason]: [Comparison['status'], string] = regression
        ? ['worse', sentenceOf(regression)]
        : variant === control
          ? [
              'control',
              flag.control
                ? 'The other variants are compared with it.'
                : 'No variant has the value of the default in the code, so whichever does worse is named.',
            ]
          : variant.service === 'retired'
            ? ['not-comparable', 'It is no longer served.']
            : statusOf(variant, control, scopes);
      return { flag: flag.key, variant: variant.name, status, reason };
    });
}
