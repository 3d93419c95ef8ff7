export type Metadata = Record<string, string>;
export type Paradigm = 'server' | 'client';

export interface ProviderMetadata extends Readonly<Metadata> {
  readonly name: string;
}
