import type { Client, EvaluationContext, EvaluationDetails, FlagValue } from 'flagscope';

/** The application: it asks for flags as any service would, and knows nothing of telemetry. */
export class Shop {
  /** The shop's own count of its results, by JSON of key and variant, to check the metrics against. */
  readonly tally = new Map<string, number>();

  constructor(
    private readonly client: Client,
    private readonly flags: Map<string, FlagValue>,
    private readonly front?: { client: Client; keys(): string[] },
    /** Whether it plays its staged faults, which have no place among a user's own flags. */
    readonly isStaged = true,
  ) {}

  /** Gives the variant of each flag on the page. */
  async page(visitor: EvaluationContext, showsCart: boolean): Promise<Record<string, string | undefined>> {
    const variants: [string, string | undefined][] = [];
    for (const [key, sample] of this.flags) variants.push([key, await this.variant(key, sample, visitor)]);
    for (const key of this.front?.keys() ?? []) await this.variant(key, false, visitor, this.front?.client);
    // The key is mistyped on purpose: this is the fault that the metrics bring to light.
    if (showsCart && this.isStaged) await this.variant('free-shiping', false, visitor);
    return Object.fromEntries(variants);
  }

  buy(visitor: EvaluationContext, amount: number): void {
    this.client.track('purchase', visitor, { value: amount, currency: 'EUR' });
  }

  private async variant(
    key: string,
    sample: FlagValue,
    visitor: EvaluationContext,
    client = this.client,
  ): Promise<string | undefined> {
    const { variant, value } = await this.details(client, key, sample, visitor);
    const id = JSON.stringify([key, variant ?? (typeof value === 'boolean' ? String(value) : '')]);
    this.tally.set(id, (this.tally.get(id) ?? 0) + 1);
    return variant;
  }

  private details(
    client: Client,
    key: string,
    sample: FlagValue,
    visitor: EvaluationContext,
  ): Promise<EvaluationDetails<FlagValue>> {
    if (typeof sample === 'boolean') return client.getBooleanDetails(key, false, visitor);
    if (typeof sample === 'string') return client.getStringDetails(key, '', visitor);
    if (typeof sample === 'number') return client.getNumberDetails(key, 0, visitor);
    return client.getObjectDetails(key, {}, visitor);
  }
}
