// Joins the code, the definitions and what was served, into a status for each flag.
import type { Place, Reference } from '../code/references.js';
import { ENOUGH_HISTORY } from './cleanup-queries.js';
import type { Definition } from './definitions.js';
import type { Sample, Served } from './prometheus.js';

/** In the order of a listing. */
export const STATUSES = ['missing', 'removable', 'unused', 'idle', 'live', 'permanent', 'unknown'] as const;

export const NEEDS_PROMETHEUS = 'Give --prometheus, to learn what a flag serves.';

export interface Judgement {
  readonly status: (typeof STATUSES)[number];
  readonly reason: string;
  /** Of a removable flag, where it is known. */
  readonly value?: unknown;
}

export interface Flag extends Judgement {
  readonly key: string;
  readonly references: readonly Place[];
  /** Set where tests read it. */
  readonly testReferences?: readonly Place[];
}

export interface Report {
  readonly flags: readonly Flag[];
  readonly unresolved: readonly Place[];
}

export interface Sources {
  readonly references: readonly Reference[];
  readonly definitions: ReadonlyMap<string, Definition> | undefined;
  readonly served: Served | undefined;
  /** A place where a key is written out, though we found no read of it. */
  mentionOf(key: string): Place | undefined;
}

const quoted = (texts: Iterable<string>): string =>
  Array.from(new Set(texts), (text) => (text ? JSON.stringify(text) : 'no variant'))
    .sort()
    .join(', ');
const jobsOf = (samples: readonly Sample[]): string => `job ${quoted(samples.map(({ job }) => job))}`;
const unknown = (reason: string): Judgement => ({ status: 'unknown', reason });
const placeOf = ({ file, line }: Place): Place => ({ file, line });

function shortHistory(short: readonly Sample[], days: number): string {
  const share = Math.floor(100 * Math.min(...short.map(({ value }) => value)));
  return `Prometheus has seen ${jobsOf(short)} for ${share}% of the last ${days} days, and ${100 * ENOUGH_HISTORY}% is needed. Wait, or choose other jobs with --job.`;
}

function valueOf(variant: string, fixed: Definition['fixed']): Pick<Judgement, 'value'> {
  if (fixed) return { value: fixed.value };
  // The hook names a boolean result by its value, where the provider names no variant.
  return variant === 'true' || variant === 'false' ? { value: variant === 'true' } : {};
}

/** For a flag that no job has evaluated lately. */
function judgeUnevaluated(key: string, isInCode: boolean, served: Served, sources: Sources): Judgement {
  const { recentHistory, evaluatedLately, idleDays } = served;
  const short = recentHistory.filter(({ value }) => value < ENOUGH_HISTORY);
  if (!recentHistory.length) return unknown(`No job has reported in the last ${idleDays} days.`);
  if (short.length && (!isInCode || short.length === recentHistory.length))
    return unknown(shortHistory(short, idleDays));
  if (evaluatedLately.some((sample) => !sample.key))
    return unknown(
      'Some evaluations were counted with no key, past a limit, and may be of this flag. Raise limits.series or limits.unresolvedFlags.',
    );
  const holders = served.held.filter((sample) => sample.key === key);
  if (holders.length)
    return {
      status: isInCode ? 'idle' : 'unknown',
      reason: `Not evaluated for ${idleDays} days, but a running process of ${jobsOf(holders)} read it before that, perhaps at start-up.`,
    };
  if (isInCode)
    return {
      status: 'idle',
      reason: `Not evaluated for ${idleDays} days. It may be read only at start-up, or on a rare path.`,
    };
  const mention = sources.mentionOf(key);
  if (mention)
    return unknown(
      `Not evaluated for ${idleDays} days, but its key stands at ${mention.file}:${mention.line}, which may read it in a way that is not recognised.`,
    );
  const caveat = sources.references.some((one) => one.key === undefined && !one.isTest)
    ? ' One of the unresolved reads may be it.'
    : '';
  return {
    status: 'unused',
    reason: `Defined, not in this code, and not evaluated for ${idleDays} days.${caveat}`,
  };
}

/** For a flag that has been evaluated lately, and has not served two variants. */
function judgeEvaluated(key: string, definition: Definition | undefined, served: Served): Judgement {
  const of = (samples: readonly Sample[]): Sample[] => samples.filter((sample) => sample.key === key);
  const { fixed, doubt } = definition ?? {};
  if (doubt) return unknown(doubt);
  const { periodDays } = served;
  const [settled, jobs] = [of(served.oneVariant), of(served.evaluated)];
  const short = jobs
    .map(({ job }) => served.history.find((one) => one.job === job) ?? { job, key, variant: '', value: 0 })
    .filter(({ value }) => value < ENOUGH_HISTORY);
  if (short.length) return unknown(shortHistory(short, periodDays));
  if (of(served.served).some(({ variant }) => !variant))
    return unknown(
      "Its results name no variant, so their values cannot be told apart. Set the hook's option variantName.",
    );
  const failing = jobs.filter(({ job }) => !settled.some((one) => one.job === job));
  if (failing.length)
    return unknown(`Every evaluation in ${jobsOf(failing)} failed, and gave the default in the code.`);
  const variant = settled[0]?.variant;
  if (!variant || !of(served.evaluatedEarly).length)
    return unknown(
      `It was not yet evaluated at the start of the last ${periodDays} days. Wait until it is that old.`,
    );
  const dissenters = of(served.held).filter(
    (one) => one.variant !== variant && !jobs.some(({ job }) => job === one.job),
  );
  if (dissenters.length)
    return unknown(
      `A running process of ${jobsOf(dissenters)} was served ${quoted(dissenters.map((one) => one.variant))} before the period, and may still act on it.`,
    );
  if (fixed && fixed.variant !== variant)
    return unknown(
      `It served only ${quoted([variant])}, but its definition now gives ${quoted([fixed.variant])}. Check that the file is the one in service.`,
    );
  return {
    status: 'removable',
    reason: `Served only ${quoted([variant])} for ${periodDays} days, in ${jobsOf(settled)}.`,
    ...valueOf(variant, fixed),
  };
}

function judge(key: string, references: readonly Reference[], sources: Sources): Judgement {
  const { definitions, served } = sources;
  const definition = definitions?.get(key);
  const of = (samples: readonly Sample[] = []): Sample[] => samples.filter((sample) => sample.key === key);
  const isInCode = references.length > 0;
  if (isInCode && definitions && !definition)
    return { status: 'missing', reason: 'In the code, and not in the definitions.' };
  if (isInCode && of(served?.missing).length)
    return {
      status: 'missing',
      reason: `Its provider did not find it in the last day, in ${jobsOf(of(served?.missing))}.`,
    };
  if (definition?.isPermanent)
    return { status: 'permanent', reason: 'Its definition marks it as permanent.' };
  if (references.some(({ isPermanent }) => isPermanent))
    return { status: 'permanent', reason: 'A comment marks it as permanent.' };

  const variants = of(served?.served).map(({ variant }) => variant);
  const isEvaluated = of(served?.evaluatedLately).length > 0;
  const unevaluated =
    served?.history.length && !isEvaluated ? judgeUnevaluated(key, isInCode, served, sources) : undefined;
  if (unevaluated?.status === 'unused') return unevaluated;
  if (isEvaluated && new Set(variants).size > 1)
    return { status: 'live', reason: `Served ${quoted(variants)} in the last ${served!.periodDays} days.` };
  if (definition?.hasTargeting)
    return {
      status: 'live',
      reason: `Its definition has targeting.${isInCode ? '' : ' It is not in this code.'}`,
    };
  if (!served)
    return unknown(
      isInCode
        ? NEEDS_PROMETHEUS
        : 'Defined, and not in this code. Give --prometheus, to learn whether anything else evaluates it.',
    );
  if (!served.history.length)
    return unknown('Prometheus has no records of flagscope. Load its rules.yaml there, and check --job.');
  return unevaluated ?? judgeEvaluated(key, definition, served);
}

export function reportOf(sources: Sources): Report {
  const { references, definitions } = sources;
  const inCode = references.filter(({ isTest }) => !isTest);
  const keys = new Set([...inCode.flatMap(({ key }) => key ?? []), ...(definitions?.keys() ?? [])]);
  const flags = [...keys].sort().map((key): Flag => {
    const own = inCode.filter((one) => one.key === key);
    const inTests = references.filter((one) => one.key === key && one.isTest);
    return {
      key,
      ...judge(key, own, sources),
      references: own.map(placeOf),
      ...(inTests.length && { testReferences: inTests.map(placeOf) }),
    };
  });
  return { flags, unresolved: inCode.filter(({ key }) => key === undefined).map(placeOf) };
}
