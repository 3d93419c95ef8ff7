/** How one variant stands against its flag's control. */
export interface Comparison {
  readonly flag: string;
  readonly variant: string;
  readonly status: 'control' | 'worse' | 'better' | 'no-difference' | 'not-comparable' | 'too-little-data';
  /** A plain sentence. */
  readonly reason: string;
}
