import type { FORMATS } from './arguments.js';
import type { Skipped } from './code/project.js';
import type { Place } from './code/references.js';
import { printable } from './command-error.js';
import { NEEDS_PROMETHEUS, STATUSES, type Flag, type Report } from './evidence/status.js';

export interface Listing extends Report {
  /** Set where some code was skipped. */
  readonly skipped?: readonly Skipped[];
}

/** A longer key pushes its own line along, and no other. */
const KEY_COLUMN = 40;

const located = ({ file, line }: Place): string => `${file}:${line}`;
const skippedLines = ({ skipped = [] }: Listing): string[] =>
  skipped.map((one) => `${located(one)}  ${one.note}`);
const byStatus = ({ flags }: Report): Flag[] =>
  STATUSES.flatMap((status) => flags.filter((flag) => flag.status === status));
const forShell = (word: string): string =>
  /^\w[\w.:/@-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

function summaryOf({ flags }: Report): string {
  const counts = STATUSES.flatMap((status) => {
    const { length } = flags.filter((flag) => flag.status === status);
    return length ? `${length} ${status}` : [];
  });
  return flags.length
    ? `${flags.length} ${flags.length > 1 ? 'flags' : 'flag'}: ${counts.join(', ')}.`
    : 'No flags were found.';
}

function table(report: Listing): string {
  const width = Math.min(Math.max(4, ...report.flags.map(({ key }) => printable(key).length)), KEY_COLUMN);
  const row = (status: string, key: string, rest: string): string =>
    `${status.padEnd(9)}  ${printable(key).padEnd(width)}  ${printable(rest)}`.trimEnd();
  const lines = byStatus(report).flatMap((flag) => {
    const places = [
      ...flag.references.map(located),
      ...(flag.testReferences ?? []).map((place) => `${located(place)} (test)`),
    ];
    const command =
      flag.value !== undefined && flag.references.length
        ? [`Run: flagscope remove ${forShell(flag.key)} --value ${forShell(JSON.stringify(flag.value))}`]
        : [];
    return [...(flag.reason === NEEDS_PROMETHEUS ? [] : [flag.reason]), ...places, ...command].map(
      (text, i) => (i ? row('', '', text) : row(flag.status, flag.key, text)),
    );
  });
  const unresolved = report.unresolved.map((place) => `  ${printable(located(place))}`);
  const skipped = skippedLines(report).map((line) => `  ${printable(line)}`);
  return [
    ...(lines.length ? [row('STATUS', 'FLAG', 'WHY, AND WHERE IT IS READ'), ...lines, ''] : []),
    ...(unresolved.length ? ['Reads whose key is computed:', ...unresolved, ''] : []),
    ...(skipped.length ? ['Skipped:', ...skipped, ''] : []),
    summaryOf(report),
    ...(report.flags.some(({ reason }) => reason === NEEDS_PROMETHEUS) ? [NEEDS_PROMETHEUS] : []),
  ].join('\n');
}

/** Each mark that could begin a link, a tag, a mention or a cell becomes an entity. */
function inMarkdown(text: string): string {
  return printable(text).replace(
    /[\\`*_[\]<>|&~#@$!]|:(?=\/\/)|(?<=www)\./g,
    (mark) => `&#${mark.charCodeAt(0)};`,
  );
}

function markdown(report: Listing): string {
  const rows = byStatus(report).map(({ key, status, reason, references }) => [
    inMarkdown(key),
    status,
    inMarkdown(reason),
    references.map((place) => inMarkdown(located(place))).join('<br>'),
  ]);
  const lines = [['Flag', 'Status', 'Why', 'Read at'], Array<string>(4).fill('---'), ...rows].map(
    (cells) => `| ${cells.join(' | ')} |`,
  );
  const unresolved = report.unresolved.map((place) => `- ${inMarkdown(located(place))}`);
  const skipped = skippedLines(report).map((line) => `- ${inMarkdown(line)}`);
  return [
    summaryOf(report),
    ...(rows.length ? ['', ...lines] : []),
    ...(unresolved.length ? ['', 'Reads whose key is computed:', '', ...unresolved] : []),
    ...(skipped.length ? ['', 'Skipped:', '', ...skipped] : []),
  ].join('\n');
}

/** What calls for action. */
const FINDINGS = {
  missing: ['error', 'The code reads a flag that does not exist.'],
  removable: ['warning', 'A flag has served one variant all through the period.'],
  unused: ['warning', 'A flag is defined, and neither read nor evaluated.'],
  idle: ['note', 'A flag has not been evaluated lately.'],
  unresolved: ['note', "A flag's key is computed."],
  skipped: ['note', 'Code was skipped, and may read flags.'],
} as const;

/** @param definitionsFile Where a flag with no reference is shown. */
function sarif({ flags, unresolved, skipped = [] }: Listing, definitionsFile: string | undefined): string {
  const resultAt = (ruleId: keyof typeof FINDINGS, text: string, { file, line }: Place): object => ({
    ruleId,
    level: FINDINGS[ruleId][0],
    // Brackets would make a link, and braces a placeholder.
    message: {
      text: printable(text)
        .replace(/[\\[\]]/g, '\\$&')
        .replace(/[{}]/g, '$&$&'),
    },
    locations: [
      {
        physicalLocation: {
          artifactLocation: { uri: file.split('/').map(encodeURIComponent).join('/') },
          region: { startLine: line },
        },
      },
    ],
  });
  const results = flags.flatMap(({ key, status, reason, references }) => {
    const places = references.length ? references : [{ file: definitionsFile!, line: 1 }];
    return status in FINDINGS
      ? places.map((place) =>
          resultAt(status as keyof typeof FINDINGS, `Flag "${key}" is ${status}. ${reason}`, place),
        )
      : [];
  });
  const rules = Object.entries(FINDINGS).map(([id, [level, text]]) => ({
    id,
    shortDescription: { text },
    defaultConfiguration: { level },
  }));
  const run = {
    tool: { driver: { name: 'flagscope', rules } },
    results: [
      ...results,
      ...unresolved.map((place) => resultAt('unresolved', FINDINGS.unresolved[1], place)),
      ...skipped.map((place) => resultAt('skipped', `Skipped: ${place.note}`, place)),
    ],
  };
  return JSON.stringify(
    { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] },
    undefined,
    2,
  );
}

export const formatters: Record<
  (typeof FORMATS)[number],
  (report: Listing, definitionsFile: string | undefined) => string
> = {
  table,
  markdown,
  sarif,
  json: (report) => JSON.stringify(report, undefined, 2),
};
