import { ROOT } from '../support/processes.js';
import { reactSuite } from '../support/react-suite.js';

reactSuite(19, () => ROOT);
