import { projectWith } from '../support/installs.js';
import { reactSuite } from '../support/react-suite.js';

reactSuite(18, (cleanUp) => projectWith(['react@18', 'react-dom@18'], { cleanUp }));
