// Times one case in this process. Arguments: its name, and the numbers of flags and subjects.
import { cases } from './cases.js';
import { printTiming } from './timing.js';
import { Workload } from './workload.js';

const [name, flags = '50', subjects = '1000'] = process.argv.slice(2);
const isNew = subjects === '0';
const work = new Workload(Number(flags), Number(subjects), isNew ? Number(flags) : undefined);
const request = cases[name as keyof typeof cases](work);

// Other workloads are first run until attribution has reached its steady state, at its limits if it has to.
await printTiming(work, request, isNew ? 55_000 : process.argv.length > 3 ? 300_000 : 0);
