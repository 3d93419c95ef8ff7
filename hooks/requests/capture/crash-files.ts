// A dying process cannot wait for anything. It leaves its last records in a file, which the next process takes up.
// Format v1: `crash-<pid>-<time>.json` holds `{ version: 1, records }`.
import { isRequestRecord, type RequestRecord } from '../../../src/analysis/record.js';
import { hash32 } from '../../../src/telemetry/hash.js';
import { messageOf, readProperty } from '../../../src/telemetry/text.js';
import { builtin } from '../service-name.js';

/** The requests before a crash, which it is compared with. */
const RECENT = 200;
/** With those of earlier crashes, which each process hands on. */
const MAX_RECORDS = 5000;
const MAX_AGE_MS = 7 * 86_400_000;
const FILE = /^crash-\d+-\d+\.json$/;

export class CrashFiles {
  readonly #given: string | undefined;
  readonly #service: string;
  readonly #warn: (message: string) => void;
  readonly #recent: RequestRecord[] = [];
  #count = 0;
  #inherited: RequestRecord[] = [];

  constructor(directory: string | undefined, service: string, warn: (message: string) => void) {
    this.#given = directory;
    this.#service = service;
    this.#warn = warn;
  }

  note(record: RequestRecord): void {
    // An open request would be taken for one that hangs for ever.
    if (record.outcome !== 'open') this.#recent[this.#count++ % RECENT] = record;
  }

  /** Gives the records of the processes that crashed, and deletes their files. */
  takeUp(now: number): RequestRecord[] {
    try {
      if (!globalThis.process?.getBuiltinModule || !builtin('fs').existsSync(this.#directory())) return [];
      const names = builtin('fs').readdirSync(this.#checkedDirectory());
      this.#inherited = names
        .flatMap((name) => (FILE.test(name) ? this.#take(builtin('path').join(this.#directory(), name)) : []))
        .filter(({ startedAt }) => now - startedAt < MAX_AGE_MS && startedAt <= now)
        .sort((a, b) => a.startedAt - b.startedAt)
        .slice(-MAX_RECORDS);
    } catch (error) {
      // Edge runtimes have no folder to read.
      if (readProperty(error, 'code'))
        this.#warn(`could not read the records of earlier crashes: ${messageOf(error)}`);
    }
    return this.#inherited;
  }

  /** It never throws. */
  write(crash: RequestRecord): void {
    try {
      const fs = builtin('fs');
      fs.mkdirSync(this.#directory(), { recursive: true, mode: 0o700 });
      const file = builtin('path').join(this.#checkedDirectory(), `crash-${process.pid}-${Date.now()}.json`);
      const own = [...this.#recent.filter(({ startedAt }) => startedAt !== crash.startedAt), crash];
      const records = [...this.#inherited, ...own.map((record) => ({ ...record, replaces: undefined }))];
      // Another process may be starting, and must not read half of it.
      fs.writeFileSync(`${file}.new`, JSON.stringify({ version: 1, records: records.slice(-MAX_RECORDS) }), {
        mode: 0o600,
      });
      fs.renameSync(`${file}.new`, file);
    } catch (error) {
      this.#warn(`could not keep this crash for the next process to judge: ${messageOf(error)}`);
    }
  }

  #directory(): string {
    const name = `${this.#service.replace(/[^\w.-]/g, '_').slice(0, 60)}-${hash32(this.#service).toString(36)}`;
    return (
      this.#given ??
      builtin('path').join(builtin('os').tmpdir(), `flagscope-${process.getuid?.() ?? 'user'}-${name}`)
    );
  }

  /** Anyone can make the default folder first, and its files could roll a flag back. */
  #checkedDirectory(): string {
    const directory = this.#directory();
    if (this.#given || !process.getuid) return directory;
    const stats = builtin('fs').lstatSync(directory);
    if (stats.isDirectory() && stats.uid === process.getuid() && !(stats.mode & 0o022)) return directory;
    throw Object.assign(new Error(`${directory} is not this user's alone. Set "crashDirectory"`), {
      code: 'EPERM',
    });
  }

  #take(file: string): RequestRecord[] {
    const fs = builtin('fs');
    const claimed = `${file}.${process.pid}`;
    try {
      // Of processes that start together, only one gets it.
      fs.renameSync(file, claimed);
    } catch (error) {
      if (readProperty(error, 'code') === 'ENOENT') return [];
      throw error;
    }
    try {
      const { version, records } = JSON.parse(fs.readFileSync(claimed, 'utf8')) as Record<string, unknown>;
      if (version !== 1 || !Array.isArray(records) || !records.every(isRequestRecord))
        throw new TypeError('it is of a later version, or holds no records');
      fs.unlinkSync(claimed);
      return records;
    } catch (error) {
      this.#warn(`skipped ${claimed}: ${messageOf(error)}`);
      return [];
    }
  }
}
