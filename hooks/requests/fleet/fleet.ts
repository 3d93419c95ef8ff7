import { LIMITS } from '../../../src/analysis/evidence.js';
import type { Regression, RolloutFindings, TargetedComparison } from '../../../src/analysis/findings.js';
import type { Batch, RolloutStep, TargetingReport } from '../../../src/analysis/record.js';
import { NOTHING_JUDGED } from '../../../src/analysis/rollout-split.js';
import type { RequestLog } from '../../../src/stores/request-log.js';
import type { OpenRequest } from '../capture/open-request.js';
import type { SplitSource } from '../capture/targeting.js';
import type { RequestsHost } from '../metrics.js';
import { carrierOf, readCarrier } from './carrier.js';
import { NO_DETAILS } from './fleet-findings.js';
import { FleetMember, type Instance, type MemberOptions } from './fleet-member.js';
import { FleetSplits } from './fleet-splits.js';

/** What the rest of `requests()` uses of its fleet. */
export class Fleet {
  readonly member: FleetMember;
  readonly splits: FleetSplits;
  readonly #log: RequestLog;
  readonly #now: () => number;
  /** The latest report on each variant. A judge that begins afresh needs it again. */
  readonly #reports = new Map<string, { readonly report: TargetingReport; readonly at: number }>();

  constructor(
    options: MemberOptions,
    local: SplitSource,
    host: RequestsHost,
    instance: Instance & { learnRoutes(names: readonly string[]): void },
  ) {
    this.#log = options.store;
    this.#now = () => instance.now();
    this.splits = new FleetSplits(local);
    let seen: unknown;
    const onFindings = (): void => {
      const { details, offsetMs = 0 } = this.member;
      if (details !== seen) {
        seen = details;
        this.splits.update(details.splits, offsetMs);
        instance.learnRoutes(details.routes);
        this.#repeatReports();
      }
      instance.onFindings();
    };
    this.member = new FleetMember(options, { ...instance, onFindings }, host);
  }

  note({ targeting = [], renamed }: Batch): void {
    if (this.#reports.size > LIMITS.variants) this.#reports.clear();
    for (const report of targeting)
      this.#reports.set(`${report.flag}\n${report.variant}`, { report, at: this.#now() });
    this.member.outbox.note({ targeting: targeting.filter((report) => this.splits.isNews(report)), renamed });
  }

  regressions(): Regression[] {
    return structuredClone(this.member.findings.regressions) as Regression[];
  }

  comparisons(flag?: string): TargetedComparison[] {
    return this.member.details.comparisons.filter((one) => (flag ?? one.flag) === one.flag);
  }

  rollout({ rollout, share }: RolloutStep): RolloutFindings {
    const [, judgedShare, found] = this.member.findings.rollouts.find(([name]) => name === rollout) ?? [];
    return { ...found, ...(judgedShare !== share && NOTHING_JUDGED) } as RolloutFindings;
  }

  /** To keep it short, flags that have served only one variant are left out, once the fleet has said which those are. */
  carrierOf({ subject, judged, sides, served }: OpenRequest): string {
    const isFixed = (flag: string): boolean =>
      this.member.details !== NO_DETAILS &&
      !this.splits.has(flag) &&
      served.some((one) => one.judged?.flag.key === flag && !one.judged.flag.isMultivariate);
    const variants = judged.filter(({ flag }) => !isFixed(flag));
    const targeting = variants.flatMap((variant) => this.splits.targetingOf(variant) ?? []);
    return carrierOf(this.#log, { subject, variants, sides, targeting });
  }

  /** Gives a job the subject, variants and sides of the request that sent it. Gives whether the text was a carrier. */
  adopt(request: OpenRequest, carrier: unknown): boolean {
    const carried = readCarrier(this.#log, carrier);
    if (!carried) return false;
    Object.assign(request, { subject: carried.subject, hasSubject: true, isCarried: true });
    request.judged.push(...carried.variants);
    request.sides.push(...carried.sides);
    this.note(carried);
    return true;
  }

  #repeatReports(): void {
    for (const { report, at } of this.#reports.values())
      if (this.splits.lacks(report) && at > this.splits.steadySince(report.flag))
        this.member.outbox.note({ targeting: [report] });
  }
}
