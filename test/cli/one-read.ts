import { flagscope } from '../support/command.js';

export const reading = (key = "'k'") =>
  `import { OpenFeature } from 'flagscope/web';\nconsole.log(OpenFeature.getClient().getBooleanValue(${key}, false));\n`;
export const REMOVED = 'console.log(true);\n';
export const remove = (folder, key = 'k') => flagscope(['remove', key, '--value', 'true', folder, '--write']);
export const listed = (heading, stdout) =>
  new RegExp(`^${heading}:\\n([^]*?)\\n\\n`, 'm')
    .exec(stdout)?.[1]
    .split('\n')
    .map((line) => line.trim());
