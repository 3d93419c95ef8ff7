import { readFileSync, renameSync, unwatchFile, watchFile, writeFileSync } from 'node:fs';
import type { Regression } from 'flagscope/requests';
import { percent } from './report.js';

export const CANARY_FLAG = 'search-ranker';
const CANARY_PERCENT = 20;
/** The error rate is that of so many searches. */
const RECENT_SEARCHES = 15;
/** The story starts again this many searches after the roll-back, for whoever opens the inspector late. */
const PAUSE_SEARCHES = 100;

/** The demo's story: a bad build is rolled out through the flag file, is named, and is rolled back. */
export class Canary {
  readonly #path: string;
  #recent: boolean[] = [];
  /** Searches since the roll-back took effect. Unset while the canary is out. */
  #calmSearches: number | undefined;
  #rollingBack = false;

  /** @param path A flag file that the demo may change. */
  constructor(path: string) {
    this.#path = path;
    // flagd looks at its file every five seconds, unless someone has asked Node for a shorter time first.
    watchFile(path, { interval: 100, persistent: false }, () => {});
  }

  rollOut(): void {
    this.#calmSearches = undefined;
    this.#write({
      fractional: [
        ['stable', 100 - CANARY_PERCENT],
        ['canary', CANARY_PERCENT],
      ],
    });
    say(
      `A canary of ${CANARY_FLAG} goes out to ${CANARY_PERCENT}% of visitors. It breaks search, a quiet route.`,
    );
  }

  readonly onRegression = ({ flag, variant, signal, value, baseline, route, control }: Regression): void => {
    if (signal !== 'errors') return;
    say(
      `flagscope names it: variant ${variant} of ${flag} fails ${percent(value)} of its requests on ${route}, against ${percent(baseline)} for ${control}.`,
    );
    if (flag !== CANARY_FLAG) return;
    this.#write(undefined);
    this.#rollingBack = true;
    say(`The shop's onRegression switches the canary off in the flag file.`);
  };

  /** flagd has read the file again. */
  readonly onConfigurationChange = (): void => {
    if (this.#rollingBack) this.#calmSearches = 0;
    this.#rollingBack = false;
  };

  afterSearch(failed: boolean): void {
    this.#recent = [...this.#recent.slice(1 - RECENT_SEARCHES), failed];
    if (this.#calmSearches === undefined) return;
    if (++this.#calmSearches === RECENT_SEARCHES + 1)
      say(`The error rate of search has fallen back to ${this.#errorRate()}.`);
    if (this.#calmSearches === PAUSE_SEARCHES) this.rollOut();
  }

  close(): void {
    unwatchFile(this.#path);
  }

  #errorRate(): string {
    return percent(this.#recent.filter(Boolean).length / this.#recent.length);
  }

  #write(targeting: unknown): void {
    const file = JSON.parse(readFileSync(this.#path, 'utf8')) as {
      flags: Record<string, { targeting?: unknown }>;
    };
    file.flags[CANARY_FLAG]!.targeting = targeting;
    // Renamed into place, so that flagd never reads half a file.
    writeFileSync(`${this.#path}.new`, JSON.stringify(file));
    renameSync(`${this.#path}.new`, this.#path);
  }
}

function say(step: string): void {
  console.log(`  ${new Date().toLocaleTimeString('en-GB')}  ${step}`);
}
