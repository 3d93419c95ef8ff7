import { MapHookData } from '@openfeature/server-sdk';
import type { EvaluationContext, Hook, ResolutionDetails } from 'flagscope';

export const EVALUATIONS_A_REQUEST = 10;
export const GLOBAL_CONTEXT = { region: 'eu', release: '2026.12' };

/** A request's evaluations. It may be synchronous. */
export type Request = (context: EvaluationContext, keys: string[]) => unknown;

/** Each request is one subject and a page of flags. Subjects take turns, and each comes to see every flag. */
export class Workload {
  private readonly pages: string[][];
  private readonly subjects: string[];
  private readonly metadata = new Map<string, { flagSetId: string; version: string }>();
  private requests = 0;

  /** @param subjects With 0, each request is a new visitor. */
  constructor(
    flags: number,
    subjects: number,
    readonly perRequest = EVALUATIONS_A_REQUEST,
  ) {
    const keys = Array.from({ length: flags }, (_, i) => `flag-${i}`);
    for (const key of keys) this.metadata.set(key, { flagSetId: 'shop', version: '7' });
    this.pages = Array.from({ length: flags / perRequest }, () => keys.splice(0, perRequest));
    this.subjects = Array.from({ length: subjects }, (_, i) => `user-${i}`);
  }

  next(request: Request): unknown {
    if (!this.subjects.length) {
      const plan = ++this.requests % 3 ? 'free' : 'gold';
      return request({ targetingKey: `visitor-${this.requests}`, plan }, this.pages[0]!);
    }
    const subject = this.requests % this.subjects.length;
    const round = Math.floor(this.requests++ / this.subjects.length);
    const context = { targetingKey: this.subjects[subject]!, plan: subject % 3 ? 'free' : 'gold' };
    return request(context, this.pages[(subject + round) % this.pages.length]!);
  }

  resolve(key: string, context: EvaluationContext): ResolutionDetails<boolean> {
    const value = context.plan === 'gold';
    return {
      value,
      variant: value ? 'on' : 'off',
      reason: 'TARGETING_MATCH',
      flagMetadata: this.metadata.get(key),
    };
  }
}

/** A provider of either paradigm, on either SDK. Only boolean flags are asked for. */
export function providerOf(
  resolve: (key: string, fallback: boolean, context: EvaluationContext) => unknown,
): never {
  return { metadata: { name: 'bench' }, resolveBooleanEvaluation: resolve } as never;
}

const providerMetadata = { name: 'bench' };
const clientMetadata = { providerMetadata };

/** Runs a hook's stages as the official SDK would, with no SDK and no waiting. */
export function evaluateDirectly(
  hook: Hook,
  flagKey: string,
  context: EvaluationContext,
  resolution: ResolutionDetails<boolean>,
): void {
  const hookContext = {
    flagKey,
    defaultValue: false,
    flagValueType: 'boolean' as const,
    context,
    clientMetadata,
    providerMetadata,
    logger: console,
    hookData: new MapHookData(),
  };
  const { value, variant, reason, flagMetadata = {} } = resolution;
  const details = { flagKey, value, variant, reason, flagMetadata };
  void hook.before?.(hookContext);
  void hook.after?.(hookContext, details);
  void hook.finally?.(hookContext, details);
}
