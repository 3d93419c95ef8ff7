import {
  ComparisonStrategy,
  InMemoryProvider,
  MultiProvider,
  type EvaluationContext,
  type InMemoryFlagConfiguration,
  type Provider,
} from 'flagscope';

const ROLLOUT_STEP_VISITS = 500;
const variants = { on: true, off: false };

function flags(rolloutTenths: number, goldGetsSearch: boolean): InMemoryFlagConfiguration {
  const lastDigit = ({ targetingKey = '' }: EvaluationContext): number => Number(targetingKey.at(-1));
  return {
    recommendations: {
      variants,
      contextEvaluator: (visitor) => (lastDigit(visitor) < rolloutTenths ? 'on' : 'off'),
    },
    'smart-search': {
      variants,
      contextEvaluator: ({ plan }) => (goldGetsSearch && plan === 'gold' ? 'on' : 'off'),
    },
    'launch-banner': { variants, defaultVariant: 'on' },
  };
}

/** A second domain, part-way through a move between vendors. One rule was not carried over, and one flag is being rolled out. */
export class Storefront {
  readonly provider: Provider;
  private readonly old = new InMemoryProvider(flags(1, true));
  private readonly next = new InMemoryProvider(flags(1, false));
  private visit = 0;

  constructor() {
    const entries = [
      { provider: this.next, name: 'new-vendor' },
      { provider: this.old, name: 'old-vendor' },
    ];
    this.provider = new MultiProvider(entries, new ComparisonStrategy(this.old));
  }

  /** The keys that a page asks for now. The banner is soon forgotten. */
  get keys(): string[] {
    return ['recommendations', 'smart-search', ...(this.visit < 100 ? ['launch-banner'] : [])];
  }

  advance(visit: number): void {
    this.visit = visit;
    if (!visit || visit % ROLLOUT_STEP_VISITS) return;
    const tenths = 1 + ((visit / ROLLOUT_STEP_VISITS) % 9);
    this.old.putConfiguration(flags(tenths, true));
    this.next.putConfiguration(flags(tenths, false));
  }
}
