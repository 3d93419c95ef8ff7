import { aCount, checkOptions } from '../../telemetry/check-options.js';
import { segmentBatches, type SegmentStore } from '../sticky-store.js';
import { SubjectCache } from './subject-cache.js';

/** The options of {@link memoryStickyStore}. */
export interface MemoryStickyOptions {
  /** Past this many, the least recently seen subjects are forgotten. The default is 100,000. */
  maxSubjects?: number;
}

/** A store for one process, which lasts until that ends. */
export function memoryStickyStore(options: MemoryStickyOptions = {}): SegmentStore {
  checkOptions('memoryStickyStore', options, { maxSubjects: aCount });
  const { maxSubjects = 100_000 } = options;
  const assigned = new SubjectCache<Map<string, string>>(maxSubjects);
  const members = new Map<string, Set<string>>();
  let revision = 0;
  let hasEvicted = false;

  return {
    get revision() {
      return revision;
    },

    check: async () =>
      hasEvicted
        ? `memoryStickyStore has reached maxSubjects (${maxSubjects}), and those that it forgets may change variant. Raise that, or use redisStickyStore`
        : undefined,

    read: async (subjects, names, segments) =>
      subjects.map((subject) => {
        const own = assigned.get(subject);
        return {
          assignments: names.map((name) => own?.get(name)),
          segments: segments.map((name) => members.get(name)?.has(subject)),
        };
      }),

    write: async (writes) =>
      writes.map(({ subject, name, assignment, replaces }) => {
        const own = assigned.get(subject) ?? new Map<string, string>();
        if (!own.has(name) || own.get(name) === replaces) own.set(name, assignment);
        if (assigned.set(subject, own)) hasEvicted = true;
        return own.get(name)!;
      }),

    async setSegment(name, subjects) {
      const next = new Set<string>();
      for await (const batch of segmentBatches(name, subjects))
        for (const subject of batch) next.add(subject);
      members.set(name, next);
      revision++;
    },
  };
}
