// The text that takes a request's variants and sides to a job in another service.
import { LIMITS } from '../../../src/analysis/evidence.js';
import type { RolloutSide, ServedVariant, TargetingReport } from '../../../src/analysis/record.js';
import { subjectOf } from '../../../src/analysis/sampling.js';
import type { RequestLog } from '../../../src/stores/request-log.js';
import { FORMAT_VERSION } from './batch-format.js';

const MAX_LENGTH = 100_000;

export interface Carried {
  readonly subject: number;
  readonly variants: readonly ServedVariant[];
  readonly sides: readonly RolloutSide[];
  /** The other service has no contexts to find this from. */
  readonly targeting: readonly TargetingReport[];
}

type Encoded = [
  version: number,
  subject: number,
  variants: [flag: string, variant: string, isDefault: number, field?: string][],
  sides: [
    rollout: string,
    flag: string,
    share: number,
    minSubjects: number,
    isNew: number,
    variant: string,
    subject: number,
  ][],
];

const known = new Map<string, ServedVariant>();

/** A batch lists each such object once, so equal ones are shared. */
function interned(served: ServedVariant): ServedVariant {
  const key = JSON.stringify(served);
  if (known.size > LIMITS.variants) known.clear();
  return known.get(key) ?? known.set(key, served).get(key)!;
}

/** It is empty if there is nothing to judge a job under. Such a request may have no subject, and the job finds its own. */
export function carrierOf(log: RequestLog, { subject, variants, sides, targeting }: Carried): string {
  if (!variants.length && !sides.length) return '';
  const encoded: Encoded = [
    FORMAT_VERSION,
    subjectOf({ subject, variants, sides }),
    variants.map(({ flag, variant, isDefault }) => {
      const report = targeting.find((one) => one.flag === flag);
      return report
        ? [flag, variant, Number(isDefault), report.field ?? '']
        : [flag, variant, Number(isDefault)];
    }),
    sides.map(({ step, isNew, variant, subject }) => [
      step.rollout,
      step.flag,
      step.share,
      step.minSubjects,
      Number(isNew),
      variant,
      subject,
    ]),
  ];
  return log.seal(JSON.stringify(encoded));
}

/** Gives nothing for any text that this log's secret did not seal. */
export function readCarrier(log: RequestLog, carrier: unknown): Carried | undefined {
  const text = typeof carrier === 'string' && carrier.length <= MAX_LENGTH && log.unseal(carrier);
  if (!text) return undefined;
  const [version, subject, variants, sides] = JSON.parse(text) as Encoded;
  if (version !== FORMAT_VERSION) return undefined;
  return {
    subject,
    variants: variants.map(([flag, variant, isDefault]) =>
      interned({ flag, variant, isDefault: !!isDefault }),
    ),
    sides: sides.map(([rollout, flag, share, minSubjects, isNew, variant, subject]) => ({
      step: { rollout, flag, share, minSubjects },
      isNew: !!isNew,
      variant,
      subject,
    })),
    targeting: variants.flatMap(([flag, variant, , field]) =>
      field === undefined ? [] : { flag, variant, field: field || undefined },
    ),
  };
}
