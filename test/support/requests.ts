import { requests } from 'flagscope/requests';
import { observed } from './observed.js';
import { coded } from './providers.js';

/** An observed API with `requests()`, whose provider serves the variant that the context names, or that `ask` is given. */
export async function watched(api, options, hookOptions) {
  const traffic = requests(options);
  // A variant in the context would make the flag a targeted one.
  const asked = new Map();
  const answer = (_, { call, variant = asked.get(call), reason }) =>
    variant === 'error' ? Promise.reject(coded('GENERAL')) : { value: variant ?? '', variant, reason };
  const seen = await observed(api, { insights: [traffic], attribution: false, answer, ...hookOptions });
  return {
    ...seen,
    traffic,
    ask(variant, key = 'k', targetingKey = undefined, more = undefined, fields = undefined) {
      const call = `call-${asked.size}`;
      asked.set(call, variant);
      return seen.client.getStringValue(key, '', { call, targetingKey, ...fields }, more);
    },
    /** As `variant error`. */
    counts: async () => (await seen.scrape()).by('requests_total', 'variant', 'error'),
    timed: async () => (await seen.scrape()).by('request_duration_seconds_count', 'variant'),
  };
}
