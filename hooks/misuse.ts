// The topic and text of the warning for each misuse that a hook can see.

export const SDK_TOO_OLD = [
  'old SDK',
  'this OpenFeature SDK is too old to tell hooks the result, so nothing is recorded. Update to @openfeature/server-sdk 1.17 or @openfeature/web-sdk 1.4, or later',
] as const;

export const ADDED_AGAIN = [
  'added again',
  'one hook was added more than once, and counts each evaluation only once. Call addHooks() in one place, at start-up: each further call slows every evaluation',
] as const;

export const USED_AFTER_SHUTDOWN = [
  'used after shutdown',
  'a flag was evaluated after shutdown(), and is not recorded. Where the process is used again, as by a serverless handler, call flush() instead',
] as const;

export const SHUT_DOWN_EARLY = [
  'shut down early',
  'shutdown() was called while flags were being evaluated. It does not wait for them, so the last export may lack them: let requests finish first',
] as const;

export const STAGES_SKIPPED = [
  'stages skipped',
  "the hook's finally stage ran without its before stage. A wrapper that debounces or samples hooks makes every count too low: add the hook itself",
] as const;

export const NOT_ADDED = [
  'not added',
  'the hook has seen no evaluation, and is not among the hooks of the bridged OpenFeature. To count evaluations, call OpenFeature.addHooks(telemetry), with no list around it',
] as const;

export const NO_PROVIDER = [
  'no provider',
  "the bridged OpenFeature has no provider. Ours and the official SDK's are separate: hook and bridge the one that evaluates",
] as const;
