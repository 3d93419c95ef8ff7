// Builds every release ahead of the tests, several of which would otherwise build the same one at once.
import { buildRelease, RELEASES } from './release.js';

for (const commit of RELEASES) buildRelease(commit);
