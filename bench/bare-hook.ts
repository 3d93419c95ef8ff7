import { metrics, trace } from '@opentelemetry/api';
import type { Hook } from 'flagscope';

/** The least that any hook must ask of OpenTelemetry's SDK for the same span event and duration. It counts nothing. */
export function bareHook(provider: string): Hook {
  const duration = metrics.getMeter('bench').createHistogram('duration');
  const labels = { 'feature_flag.provider.name': provider };
  const clock = performance;
  let startedAt = 0;
  return {
    readsOnly: true,
    before: () => void (startedAt = clock.now()),
    finally({ flagKey }, { variant, reason, flagMetadata }) {
      duration.record((clock.now() - startedAt) / 1000, labels);
      trace.getActiveSpan()?.addEvent('feature_flag.evaluation', {
        'feature_flag.key': flagKey,
        'feature_flag.provider.name': provider,
        'feature_flag.result.reason': reason,
        'feature_flag.result.variant': variant,
        'feature_flag.set.id': flagMetadata.flagSetId,
        'feature_flag.version': flagMetadata.version,
      });
    },
  };
}
