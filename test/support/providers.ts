import { OpenFeatureEventEmitter } from 'flagscope';

export function coded(code, message = code) {
  return Object.assign(new Error(message), { code });
}

/** Keys that start with `missing` do not exist. Any other is on. */
export function onOrMissing(key) {
  if (key.startsWith('missing')) throw coded('FLAG_NOT_FOUND', `no flag ${key}`);
  return { value: true, variant: 'on', reason: 'STATIC' };
}

function resolvingWith(resolve, extra) {
  return {
    metadata: { name: 'test' },
    events: new OpenFeatureEventEmitter(),
    resolveBooleanEvaluation: resolve,
    resolveStringEvaluation: resolve,
    resolveNumberEvaluation: resolve,
    resolveObjectEvaluation: resolve,
    ...extra,
  };
}

/** A server provider that answers with `answer(key, context, defaultValue)`. */
export function providerOf(answer = onOrMissing, extra = {}) {
  return resolvingWith(async (key, fallback, context) => answer(key, context, fallback), extra);
}

export function named(name, extra = {}, answer = onOrMissing) {
  return providerOf(answer, { metadata: { name }, ...extra });
}

/** A promise that the test settles. */
export function gate() {
  const made = {};
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
  return made;
}

/** Lets every promise that can settle do so. */
export function settle() {
  return new Promise((resolve) => setImmediate(resolve));
}

export function recordingLogger() {
  const lines = [];
  const write =
    (level) =>
    (...args) =>
      void lines.push(`${level}: ${args.join(' ')}`);
  return { lines, error: write('error'), warn: write('warn'), info: write('info'), debug: write('debug') };
}

/** A browser provider that serves `answer(key, context)`, by default the context's `user`. */
export function webProvider(
  name,
  extra = {},
  answer = (_, { user = 'nobody' }) => ({ value: user, variant: user }),
) {
  return resolvingWith((key, _, context) => answer(key, context), { metadata: { name }, ...extra });
}

/** The events that an API, client or emitter announces from now on, each with its message. */
export function eventsOf(target) {
  const seen = [];
  for (const event of [
    'READY',
    'ERROR',
    'STALE',
    'CONFIGURATION_CHANGED',
    'RECONCILING',
    'CONTEXT_CHANGED',
  ]) {
    target.addHandler(`PROVIDER_${event}`, (details) =>
      seen.push([event, details?.message ?? []].flat().join(': ')),
    );
  }
  seen.length = 0;
  return seen;
}
